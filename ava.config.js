export default {
  files: ['test/**/*.test.ts', '!test/interop/**', '!test/package/**', '!test/wildduck/**'],
  extensions: { ts: 'module' },
  nodeArguments: ['--import=tsx'],
  workerThreads: false,
  timeout: '2m',
};
