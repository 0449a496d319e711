import { envelopeDeliverBy, envelopeDsn, redirectDeliverBy, redirectDsn } from './dsn/index.ts';
import { enotify } from './enotify/index.ts';
import { fcc } from './fcc.ts';
import { notify } from './notify.ts';
import { ereject, reject } from './reject/index.ts';
import { report } from './report.ts';
import { vacation, vacationSeconds } from './vacation/index.ts';

export const outgoing = [
  enotify,
  envelopeDeliverBy,
  envelopeDsn,
  ereject,
  fcc,
  notify,
  redirectDeliverBy,
  redirectDsn,
  reject,
  report,
  vacation,
  vacationSeconds,
] as const;
