// `tamis/testing`: scripts and extensions under any test runner.
export { MemoryMailStore } from '../../plugins/memory-mail-store.ts';
export {
  createSandbox,
  type RunOptions,
  type RunResult,
  runScript,
  type Sandbox,
  type SandboxOptions,
} from './sandbox.ts';
