// Text from a file, made fit for a message: short, and unable to steer the terminal.

export function printable(text: string, maxCharacters = 24): string {
  return text.slice(0, maxCharacters).replace(/\p{C}/gu, '?');
}
