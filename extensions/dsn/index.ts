// RFC 6009.
export { envelopeDeliverBy, envelopeDsn } from './envelope-parts.ts';
export { redirectDeliverBy, redirectDsn } from './redirect-tags.ts';
