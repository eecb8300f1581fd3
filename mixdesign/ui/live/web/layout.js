// The grid's theme, and the sizes of its rows and columns. Sizes are in pixels.

import { isPresent, valueOf } from "./cells.js";
import { textOf } from "./dom.js";
import { themeQuartz } from "./vendor/ag-grid.js";

export const ROW_HEIGHT = 33;
const LETTER_WIDTH = 6.6;
const LINE_HEIGHT = 16;
const PADDING = 20;
const SCROLLBAR_HEIGHT = 16;
const WIDEST_HEADING = 150;
const WIDEST_NAME = 330;
const MOST_ROWS_SHOWN = 18;

export const THEME = themeQuartz.withParams({
  accentColor: "var(--st-primary-color)",
  backgroundColor: "var(--st-background-color)",
  foregroundColor: "var(--st-text-color)",
  headerBackgroundColor: "var(--st-secondary-background-color)",
  browserColorScheme: "inherit",
  fontFamily: "inherit",
  fontSize: 14,
  headerFontSize: 13,
  headerFontWeight: 400,
  cellHorizontalPadding: 8,
  columnBorder: true,
  headerColumnResizeHandleColor: "transparent",
});

// How many lines a heading wraps to.
function linesOf(heading) {
  const most = Math.floor((WIDEST_HEADING - PADDING) / LETTER_WIDTH);
  return heading.match(new RegExp(`\\S.{0,${most - 1}}(?=\\s|$)|\\S{${most}}`, "g"))?.length ?? 1;
}

export function headerHeightFor(columns) {
  const lines = Math.max(...columns.map(({ heading }) => linesOf(heading)));
  return ROW_HEIGHT + LINE_HEIGHT * (lines - 1);
}

export function gridHeight(headerHeight, rowCount, scrollsSideways) {
  const height = headerHeight + ROW_HEIGHT * Math.min(rowCount, MOST_ROWS_SHOWN) + 4;
  return scrollsSideways ? height + SCROLLBAR_HEIGHT : height;
}

// In coarse steps, so that the columns seldom move while names are typed.
export function widthOfNames(table) {
  const rows = [...(table?.values() ?? [])].filter(isPresent);
  const longest = Math.max(0, ...rows.map((cells) => textOf(valueOf(cells.name ?? {})).length));
  return Math.min(Math.ceil((PADDING + LETTER_WIDTH * longest) / 55) * 55, WIDEST_NAME);
}

// The part of a column's definition that sets its width and its heading.
export function columnLayout({ key, heading, explanation, kind }, table) {
  const isWide = key === "name" || key === "note" || key === "levels";
  const headingWidth = Math.min(PADDING + LETTER_WIDTH * heading.length, WIDEST_HEADING);
  const contentWidth = key === "name" ? widthOfNames(table) : 0;
  const tooltip = heading.length > 20 ? [heading, explanation] : [explanation];
  return {
    headerName: heading,
    headerTooltip: tooltip.filter(Boolean).join(". ") || undefined,
    flex: isWide ? 2 : 1,
    minWidth: Math.max(isWide ? 110 : 64, headingWidth, contentWidth),
    wrapHeaderText: true,
    headerClass: kind === "number" ? "ag-right-aligned-header" : undefined,
  };
}
