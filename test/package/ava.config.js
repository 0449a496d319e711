import base from '../../ava.config.js';

export default { ...base, files: ['test/package/**/*.test.ts'], timeout: '15m' };
