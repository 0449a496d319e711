import type { ServerContext } from './runtime.ts';

export async function startJobs(_context: ServerContext): Promise<void> {}
