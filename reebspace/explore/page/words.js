// Numbers as the page says them.

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const rounded = (number) => Number(number.toPrecision(6));
export const listed = (numbers) => numbers.map(rounded).join(", ");
