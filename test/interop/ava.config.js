import base from '../../ava.config.js';

export default { ...base, files: ['test/interop/**/*.test.ts'], timeout: '5m' };
