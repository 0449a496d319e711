import base from '../../ava.config.js';

export default { ...base, files: ['test/wildduck/**/*.test.ts'], timeout: '5m' };
