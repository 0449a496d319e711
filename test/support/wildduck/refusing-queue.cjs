// A WildDuck plugin that keeps mail to two addresses out of the outgoing queue: one for good, and one for now.
exports.title = 'Refusing queue';
exports.init = async (app) => {
  app.addHook('message:queue', async ({ to }) => {
    const responseCode = to.includes('refused@example.org') ? 550 : to.includes('deferred@example.org') && 451;
    if (responseCode) throw Object.assign(new Error('not this address'), { name: 'SMTPReject', responseCode });
  });
};
