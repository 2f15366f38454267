/** Names for one line of a message, cut short if there are many. */
export function formatNames(names: readonly string[], most = 12): string {
  return names.slice(0, most).join(', ') + (names.length > most ? ` and ${names.length - most} more` : '');
}
