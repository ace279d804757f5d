import { element } from './dom.js';

/** As in style.css. */
const ROW_HEIGHT = 36;
const SPARE_ROWS = 8;

/** A grid that has elements only for the rows in sight. */
export class VirtualTable<T> {
  private rows: readonly T[] = [];
  private selected: number | undefined;

  constructor(
    private readonly grid: HTMLElement,
    private readonly body: HTMLElement,
    private readonly cellsOf: (row: T) => string[],
    private readonly onOpen: (row: T) => void,
  ) {
    grid.addEventListener('scroll', () => this.draw());
    grid.addEventListener('keydown', (event) => this.onKey(event));
    new ResizeObserver(() => requestAnimationFrame(() => this.draw())).observe(grid);
    body.addEventListener('click', ({ clientY }) => {
      this.select(Math.floor((clientY - body.getBoundingClientRect().top) / ROW_HEIGHT));
      this.open();
    });
  }

  show(rows: readonly T[]): void {
    this.rows = rows;
    if (this.selected !== undefined && this.selected >= rows.length) this.selected = undefined;
    this.draw();
  }

  /** Scrolls to the top, and selects no row. */
  reset(): void {
    this.selected = undefined;
    this.grid.scrollTop = 0;
    this.draw();
  }

  private onKey(event: KeyboardEvent): void {
    // A key on a header's button is for that button.
    if (event.target !== this.grid) return;
    const page = Math.floor(this.grid.clientHeight / ROW_HEIGHT) - 1;
    const steps: Record<string, number | undefined> = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: page,
      PageUp: -page,
      End: Infinity,
      Home: -Infinity,
    };
    const step = steps[event.key];
    if (step) this.select((this.selected ?? -1) + step);
    else if (event.key === 'Enter' || event.key === ' ') this.open();
    else return;
    event.preventDefault();
  }

  private select(index: number): void {
    if (this.rows.length === 0) return;
    this.selected = Math.max(0, Math.min(index, this.rows.length - 1));
    const top = this.selected * ROW_HEIGHT;
    // The header takes one row of the height.
    const least = top + 2 * ROW_HEIGHT - this.grid.clientHeight;
    this.grid.scrollTop = Math.min(top, Math.max(this.grid.scrollTop, least));
    this.draw();
  }

  private open(): void {
    if (this.selected !== undefined) this.onOpen(this.rows[this.selected]);
  }

  private draw(): void {
    const { grid, body, selected } = this;
    const count = this.rows.length;
    body.style.height = `${count * ROW_HEIGHT}px`;
    grid.ariaRowCount = String(count + 1);
    const first = Math.max(0, Math.floor(grid.scrollTop / ROW_HEIGHT) - SPARE_ROWS);
    const visible = Math.ceil(grid.clientHeight / ROW_HEIGHT) + 2 * SPARE_ROWS;
    const rows = this.rows.slice(first, first + visible);
    while (body.children.length > rows.length) body.lastElementChild!.remove();
    rows.forEach((row, at) => this.drawRow(at, first + at, this.cellsOf(row)));
    grid.setAttribute('aria-activedescendant', selected === undefined ? '' : `row-${selected}`);
  }

  /** Elements are reused, so that a click is not lost when a chunk arrives in the middle of it. */
  private drawRow(slot: number, index: number, cells: string[]): void {
    const row = (this.body.children[slot] ?? this.body.appendChild(element('div'))) as HTMLElement;
    Object.assign(row, { id: `row-${index}`, className: 'row', role: 'row' });
    row.ariaRowIndex = String(index + 2);
    row.ariaSelected = String(index === this.selected);
    row.style.top = `${index * ROW_HEIGHT}px`;
    cells.forEach((text, at) => {
      const cell =
        row.children[at] ?? row.appendChild(Object.assign(element('span'), { role: 'gridcell' }));
      if (cell.textContent !== text) cell.textContent = text;
    });
  }
}
