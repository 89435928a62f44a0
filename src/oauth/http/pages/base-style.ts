export const BASE_STYLE = `
:root { color-scheme: light dark; --page: #f4f2ee; --card: #fff; --ink: #1f2328; --soft: #59616b;
  --line: #8b929b; --accent: #1f6f4a; --on-accent: #fff; --bad: #a1261c; --bad-ground: #fdeeec;
  --good-ground: #e6f4ec; --warn-ground: #fff3d1; --link: var(--accent) }
@media (prefers-color-scheme: dark) { :root { --page: #15171a; --card: #212429; --ink: #eceef1;
  --soft: #a7aeb8; --line: #737b86; --accent: #6fd3a2; --on-accent: #10261b; --bad: #ffb4ab;
  --bad-ground: #42201d; --good-ground: #1b3528; --warn-ground: #3f3312 } }
* { box-sizing: border-box }
body { margin: 0; padding: min(5vh, 3rem) .75rem 2rem; background: var(--page); color: var(--ink);
  font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
header { margin-bottom: 1rem; color: var(--link); font-size: 1.125rem; font-weight: 700;
  text-align: center }
header img { display: block; max-width: 12rem; max-height: 4rem; height: 4rem; margin: 0 auto .5rem;
  object-fit: contain }
main { max-width: 27rem; margin: auto; padding: 1.5rem clamp(1rem, 6vw, 2rem); border-radius: 1rem;
  background: var(--card); box-shadow: 0 1px 3px #0002, 0 8px 24px #0001 }
h1 { margin: 0 0 .5rem; font-size: 1.5rem; line-height: 1.25 }
h2 { margin: 2rem 0 .25rem; font-size: 1.125rem }
p { margin: .5rem 0; color: var(--soft) }
strong { color: var(--ink) }
small { display: block; color: var(--soft) }
a { color: var(--link) }
code { font: 600 1rem ui-monospace, monospace; color: var(--ink) }
p > code:only-child { display: block; padding: .625rem; border-radius: .5rem;
  background: var(--page); font-size: 1.125rem; text-align: center }
svg { display: block; width: 14rem; margin: 1rem auto; border-radius: .5rem }
ul { margin: .75rem 0; padding: .5rem .875rem; border-radius: .5rem; background: var(--page);
  list-style: none }
li { padding: .25rem 0 }
.access li { position: relative; padding-left: 1.5rem }
.access li::before { content: ""; position: absolute; top: .5rem; left: .25rem; width: .3rem;
  height: .65rem; border: solid var(--accent); border-width: 0 2px 2px 0; rotate: 45deg }
.codes { padding-inline: 0; text-align: center }
.codes code { font-size: min(1rem, 3.9vw) }
.rows { padding-block: 0 }
.rows li { display: flex; gap: .75rem; align-items: center; justify-content: space-between;
  padding: .625rem 0 }
.rows li.group { display: block }
.group > div { display: flex; gap: .75rem; align-items: center; justify-content: space-between }
.group ul { margin: .5rem 0 0; background: var(--card) }
.rows .group li + li { border-color: var(--page) }
.rows li + li { border-top: 2px solid var(--card) }
nav { display: flex; flex-wrap: wrap; gap: 0 1.5rem; justify-content: center;
  margin: .75rem 0 -.5rem }
nav a { padding: .625rem 0 }
[role=alert], [role=status], [role=note] { margin-top: 1rem; padding: .625rem .875rem;
  border-radius: .5rem; color: var(--ink) }
[role=alert] { background: var(--bad-ground); color: var(--bad) }
[role=status] { background: var(--good-ground) }
[role=note] { background: var(--warn-ground) }
fieldset { margin: 1rem 0 0; padding: 0; border: 0 }
legend { padding: 0; font-weight: 600 }
label.box { display: flex; gap: .625rem; align-items: center; min-height: 2.75rem; margin: 0;
  font-weight: 400 }
.box input { flex: none; width: 1.25rem; min-height: 1.25rem; accent-color: var(--accent) }
label { display: block; margin: 1rem 0 .25rem; font-weight: 600 }
input, select, button { width: 100%; min-height: 3rem; padding: .5rem .875rem;
  border: 1px solid var(--line); border-radius: .5rem; background: none; color: inherit;
  font: inherit }
select { background: var(--card) }
:focus-visible { outline: 2px solid var(--link); outline-offset: 2px }
input:focus-visible { outline-offset: -1px }
button { margin-top: .625rem; font-weight: 600; cursor: pointer }
button.main { margin-top: 1.5rem; border: 0; background: var(--accent); color: var(--on-accent) }
button.danger { background: var(--bad); color: var(--card) }
li form { flex: none }
li button { min-height: 2.75rem; margin: 0; padding: 0 .625rem; font-size: .875rem }
`;
