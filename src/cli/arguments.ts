// Parsers for flags that take a number.
import { InvalidArgumentError } from 'commander';

export function numberFrom(low: number, high: number): (text: string) => number {
  return (text) => {
    if (text.trim() !== '' && Number(text) >= low && Number(text) <= high) return Number(text);
    throw new InvalidArgumentError(`Expected a number from ${low} to ${high}.`);
  };
}

export function wholeFrom(low: number, high: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= low && Number(text) <= high) return Number(text);
    throw new InvalidArgumentError(`Expected a whole number from ${low} to ${high}.`);
  };
}

export const parseSeed = wholeFrom(0, 2 ** 32 - 1);
