// Where the reader is. It is all in the address after "#", so that any view can be bookmarked and sent on.

export function place() {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

export function queryOf(parameters) {
  return new URLSearchParams(Object.entries(parameters).filter(([, value]) => value)).toString();
}

export function linkTo(changes) {
  return `#${queryOf({ ...place(), ...changes })}`;
}
