// The parts of AG Grid Community that the app uses. `make grid` bundles them into the package.
import {
  CellStyleModule,
  ClientSideRowModelModule,
  CustomEditorModule,
  RenderApiModule,
  RowApiModule,
  ScrollApiModule,
  TooltipModule,
} from "ag-grid-community";

export { createGrid, themeQuartz } from "ag-grid-community";
export const modules = [
  CellStyleModule,
  ClientSideRowModelModule,
  CustomEditorModule,
  RenderApiModule,
  RowApiModule,
  ScrollApiModule,
  TooltipModule,
];
