// The cards of grid areas and of suppliers, for a day or for one period.
import { card, figure, figures, table } from "./parts.js";

export function gridAreaCard({ grid_areas, start }) {
  const loss = ({ loss_mwh }) =>
    loss_mwh.startsWith("-") ? element("b", { class: "refused" }, figure(loss_mwh)) : figure(loss_mwh);
  const columns = [
    { heading: "Grid area", wraps: true, cell: ({ grid_area }) => grid_area },
    figures("Production MWh", "production_mwh", true),
    figures("Consumption MWh", "consumption_mwh", true),
    figures("Net import MWh", "net_import_mwh", true),
    { heading: "Loss MWh", right: true, cell: loss },
    figures("Loss %", "loss_percent"),
    !start && figures("Negative periods", "negative_periods"),
    figures("Missing readings", "missing_meters", true),
  ].filter(Boolean);
  const remark = "a negative or large loss is a sign of bad meter data";
  return grid_areas.length > 0 && card("Grid areas", remark, table(columns, grid_areas));
}

export function supplierCard({ suppliers }) {
  const columns = [
    { heading: "Supplier", wraps: true, cell: ({ supplier }) => supplier || "(none named)" },
    figures("Production MWh", "production_mwh"),
    figures("Consumption MWh", "consumption_mwh"),
  ];
  return suppliers.length > 0 && card("Suppliers", "with any loss that they take", table(columns, suppliers));
}
