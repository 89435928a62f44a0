import { created, HttpError, int, optional, type Req, rest, route, seeOther, text } from 'drover';
import { conflictPage, type Draft, listPage, type Note, notePage } from './notes-pages.js';

const MAX_NOTES = 1000;
const BODY_LIMIT = { maxSize: 64 * 1024 };
const FORM = 'application/x-www-form-urlencoded';
const DRAFT_FIELDS = { title: text, text: optional(text, '') };

class Notebook {
  readonly notes = new Map<number, Note>();
  lastId = 0;
  /** Rises with every change. It starts at the time, so that a restart reuses no etag. */
  version = Date.now();

  add(draft: Draft): Note {
    if (this.notes.size >= MAX_NOTES) throw new HttpError(409, 'The notebook is full');
    return this.save(++this.lastId, draft);
  }

  save(id: number, draft: Draft): Note {
    const note = { id, ...draft, version: ++this.version };
    this.notes.set(id, note);
    return note;
  }

  remove(id: number): void {
    this.notes.delete(id);
    this.version++;
  }

  get(id: number): Note {
    const note = this.notes.get(id);
    if (!note) throw new HttpError(410, `Note ${id} has been deleted`);
    return note;
  }
}

function toDraft(given: unknown): Draft {
  const { title, text = '' } = (given ?? {}) as Record<string, unknown>;
  if (typeof title === 'string' && title.trim() && typeof text === 'string') return { title, text };
  throw new HttpError(400, 'A note needs a "title", and may have a "text"; both are strings');
}

/** The JSON and the HTML are different representations, so each has an etag of its own. */
function etagFor(req: Pick<Req, 'negotiated'>, version: number): string {
  return req.negotiated.mediaType === 'text/html' ? `"${version}-html"` : `"${version}"`;
}

const allNotes = rest({
  init: (_, book: Notebook) => book,
  allowedMethods: ['GET', 'HEAD', 'POST', 'OPTIONS'],
  generateEtag: (req, book) => etagFor(req, book.version),
  cacheControl: 'no-cache',
  contentTypesProvided: {
    'application/json': (_, book) => [...book.notes.values()],
    'text/html': (_, book) => listPage([...book.notes.values()]),
  },
  contentTypesAccepted: {
    async 'application/json'(req, book) {
      const note = book.add(toDraft(await req.readJson(BODY_LIMIT)));
      req.setRespHeaders({ 'content-type': 'application/json', etag: `"${note.version}"` });
      req.setRespBody(JSON.stringify(note));
      return created(`/notes/${note.id}`);
    },
    async [FORM](req, book) {
      book.add(toDraft(await req.matchUrlencodedBody(DRAFT_FIELDS, BODY_LIMIT)));
      return seeOther('/notes');
    },
  },
});

interface NoteState {
  book: Notebook;
  id: number;
  /** The note's version when the request arrived, which is what If-Match is checked against. */
  version: number | undefined;
}

async function replaceNote(req: Req<{ id: number }>, { book, id, version }: NoteState) {
  if (req.header('if-match') === undefined) {
    throw new HttpError(428, 'Send the etag of the note as If-Match, so that no edit is lost');
  }
  const draft = toDraft(await req.readJson(BODY_LIMIT));
  // Another edit may have landed while this one's body was on its way.
  if (book.get(id).version !== version) throw new HttpError(412, 'The note has changed');
  book.save(id, draft);
}

/** A form cannot send If-Match, so it carries the version in a field. */
async function submitForm(req: Req<{ id: number }>, { book, id }: NoteState) {
  const fields = { ...DRAFT_FIELDS, version: int, delete: optional(text) };
  const form = await req.matchUrlencodedBody(fields, BODY_LIMIT);
  const note = book.get(id);
  if (form.version !== note.version) {
    return req.reply(409, { 'content-type': 'text/html; charset=utf-8' }, conflictPage(note, form));
  }
  if (form.delete) book.remove(id);
  else book.save(id, toDraft(form));
  return seeOther('/notes');
}

const oneNote = rest({
  init(req: Req<{ id: number }>, book: Notebook): NoteState {
    const { id } = req.bindings;
    return { book, id, version: book.notes.get(id)?.version };
  },
  allowedMethods: ['GET', 'HEAD', 'PUT', 'POST', 'DELETE', 'OPTIONS'],
  resourceExists: (_, { version }) => version !== undefined,
  previouslyExisted: (_, { book, id }) => id > 0 && id <= book.lastId,
  allowMissingPost: false,
  // The server picks the ids, so PUT cannot create a note.
  isConflict: (_, { version }) => version === undefined,
  generateEtag: (req, { book, id }) => etagFor(req, book.get(id).version),
  cacheControl: 'no-cache',
  contentTypesProvided: {
    'application/json': (_, { book, id }) => book.get(id),
    'text/html': (_, { book, id }) => notePage(book.get(id)),
  },
  contentTypesAccepted: { 'application/json': replaceNote, [FORM]: submitForm },
  deleteResource: (_, { book, id }) => book.remove(id),
});

/** A notes API that gives JSON to programs and HTML forms to browsers. */
export function notes() {
  const book = new Notebook();
  const { version } = book.add({
    title: 'Welcome',
    text: 'Open this note in two tabs and save both.',
  });
  const json = `-H 'content-type: application/json'`;
  return {
    routes: [
      route('/notes', allNotes, book),
      route({ path: '/notes/:id', constraints: { id: int } }, oneNote, book),
    ],
    tryThese: (url: string) => [
      `curl -i ${url}/notes/1`,
      `curl -i ${url}/notes ${json} -d '{"title":"Buy rope"}'`,
      `curl -i -X PUT ${url}/notes/1 ${json} -H 'if-match: "${version}"' -d '{"title":"Works once"}'`,
      `curl -i ${url}/notes -H 'accept: image/png'`,
    ],
  };
}
