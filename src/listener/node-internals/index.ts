// All that the listener knows of Node beyond its documentation is in this folder. Each use either
// falls back to the public API or fails at start-up, should a version of Node change it.

export { asksForWebSocket, Http1Message } from './message.js';
export { announceKeepAlive, endWithAscii, markClosed, neverChunk } from './raw-response.js';
export { countAsListening } from './raw-server.js';
export { forgetAddresses, lingerOnClose, resumeReading, skipEmptyWrites } from './raw-socket.js';
export { expectSocketUnderTls, socketUnder } from './tls-parent.js';
