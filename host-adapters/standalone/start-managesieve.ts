import type { ServerContext } from './runtime.ts';

export async function startManageSieve(_context: ServerContext): Promise<void> {}
