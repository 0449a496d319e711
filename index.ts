// The package's main entry.
export * from './core/index.ts';
export { createEngine, type CreateEngineOptions, type TamisSettings } from './host-adapters/setup/create-engine.ts';
export { logs } from './plugins/logs/index.ts';
