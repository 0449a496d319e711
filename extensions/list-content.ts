// The capabilities that read or change a message's content.
import { body } from './body.ts';
import { convert } from './convert/index.ts';
import { editheader } from './editheader.ts';
import { enclose, extracttext, foreverypart, mime, replace } from './mime/index.ts';

export const content = [body, convert, editheader, enclose, extracttext, foreverypart, mime, replace] as const;
