/** A promise that the test opens by hand, to hold a handler at a known point. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}
