export function init(req, opts) {
  req.reply(200, {}, `module ${opts}`);
}
