import { route, staticDir, staticFile } from 'drover';

/** The home page, and the style sheet that it shares with the notes. */
export function home() {
  return {
    routes: [
      route('/', staticFile(new URL('./public/index.html', import.meta.url))),
      route('/assets/[...]', staticDir(new URL('./public', import.meta.url))),
    ],
    tryThese: (url: string) => [`curl -I ${url}/`, `curl -i -r 0-14 ${url}/`],
  };
}
