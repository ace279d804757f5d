import type { Query } from './timetable.js';

const buttons = [...document.querySelectorAll<HTMLButtonElement>('[role=columnheader] button')];

/** The order that the column headers show, such as `-vessel`. */
export function currentSort(): Query['sort'] {
  const { value, parentElement } = buttons.find((button) => button.parentElement!.ariaSort)!;
  return (parentElement!.ariaSort === 'descending' ? `-${value}` : value) as Query['sort'];
}

/** A click on a header sorts by its column, and a second click reverses the order. */
export function onSort(listener: () => void): void {
  for (const button of buttons) {
    button.addEventListener('click', () => {
      const header = button.parentElement!;
      const direction = header.ariaSort === 'ascending' ? 'descending' : 'ascending';
      for (const other of buttons) other.parentElement!.ariaSort = null;
      header.ariaSort = direction;
      listener();
    });
  }
}
