// The few kinds of panel that the dashboards use, and the frame that they share. For development only.
import * as common from '@grafana/grafana-foundation-sdk/common';
import * as dashboard from '@grafana/grafana-foundation-sdk/dashboard';
import * as heatmap from '@grafana/grafana-foundation-sdk/heatmap';
import * as prometheus from '@grafana/grafana-foundation-sdk/prometheus';
import * as stat from '@grafana/grafana-foundation-sdk/stat';
import * as statetimeline from '@grafana/grafana-foundation-sdk/statetimeline';
import * as table from '@grafana/grafana-foundation-sdk/table';
import * as timeseries from '@grafana/grafana-foundation-sdk/timeseries';
import { METRICS } from '../metrics.ts';

const DATA_SOURCE = { type: 'prometheus', uid: '$datasource' };
const TAG = 'fogtree';
const GRID_COLUMNS = 24;

type Panel =
  | heatmap.PanelBuilder
  | stat.PanelBuilder
  | statetimeline.PanelBuilder
  | table.PanelBuilder
  | timeseries.PanelBuilder;

interface About {
  title: string;
  description: string;
}

/** One of Grafana's unit ids. */
type Unit = 's' | 'dtdurations' | 'bytes' | 'Bps' | 'reqps' | 'ops' | 'percentunit' | 'short';

/** Each section is lines of panels, which share their line's width equally. */
export function board(uid: string, about: About, sections: Record<string, Panel[][]>): dashboard.Dashboard {
  const builder = new dashboard.DashboardBuilder(about.title)
    .uid(uid)
    .description(about.description)
    .tags([TAG])
    .refresh('30s')
    .time({ from: 'now-1h', to: 'now' })
    .tooltip(dashboard.DashboardCursorSync.Crosshair)
    .link(
      new dashboard.DashboardLinkBuilder('Fogtree')
        .type(dashboard.DashboardLinkType.Dashboards)
        .tags([TAG])
        .includeVars(true)
        .keepTime(true),
    )
    .withVariable(
      new dashboard.DatasourceVariableBuilder('datasource').label('Data source').type('prometheus'),
    )
    .withVariable(labelVariable('namespace', 'Namespace', METRICS.ready.name))
    .withVariable(
      labelVariable('site', 'Site', `${METRICS.ready.name}{namespace=~"$namespace"}`).multi(true),
    );
  let id = 0;
  for (const [heading, lines] of Object.entries(sections)) {
    builder.withRow(new dashboard.RowBuilder(heading).id(++id));
    for (const line of lines) {
      for (const panel of line) builder.withPanel(panel.id(++id).span(GRID_COLUMNS / line.length));
    }
  }
  return builder.build();
}

/** Lines over time. `queries` are keyed by their legends. */
export function graph(about: About, unit: Unit, queries: Record<string, string>): timeseries.PanelBuilder {
  const legend = new common.VizLegendOptionsBuilder()
    .showLegend(true)
    .placement(common.LegendPlacement.Bottom);
  const tooltip = new common.VizTooltipOptionsBuilder()
    .mode(common.TooltipDisplayMode.Multi)
    .sort(common.SortOrder.Descending);
  const targets = Object.entries(queries).map(([name, expr], index) =>
    query(expr, index).legendFormat(name).range(),
  );
  return described(new timeseries.PanelBuilder(), about)
    .unit(unit)
    .axisSoftMin(0)
    .showPoints(common.VisibilityMode.Never)
    .legend(legend)
    .tooltip(tooltip)
    .targets(targets);
}

/** The queries of a graph with a line for each site. */
export function forEachSite(expr: string): Record<string, string> {
  return { '{{site}}': expr };
}

/** One large number. `colours` gives the value from which each colour applies, in rising order. */
export function figure(
  about: About,
  unit: Unit,
  expr: string,
  colours: Record<string, number | null> = { text: null },
): stat.PanelBuilder {
  const steps = Object.entries(colours).map(([color, value]) => ({ color, value }));
  return described(new stat.PanelBuilder(), about)
    .height(4)
    .unit(unit)
    .graphMode(common.BigValueGraphMode.None)
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(['lastNotNull']))
    .thresholds(new dashboard.ThresholdsConfigBuilder().mode(dashboard.ThresholdsMode.Absolute).steps(steps))
    .withTarget(query(expr).instant());
}

/** A histogram over time. `expr` gives its buckets by `le`. */
export function spread(about: About, unit: Unit, expr: string): heatmap.PanelBuilder {
  const colours = new heatmap.HeatmapColorOptionsBuilder()
    .mode(heatmap.HeatmapColorMode.Scheme)
    .scheme('Blues')
    .fill('blue')
    .exponent(0.5)
    .steps(64);
  return described(new heatmap.PanelBuilder(), about)
    .calculate(false)
    .maxDataPoints(120)
    .color(colours)
    .yAxis(new heatmap.YAxisConfigBuilder().unit(unit))
    .withTarget(query(expr).format(prometheus.PromQueryFormat.Heatmap).legendFormat('{{le}}').range());
}

/** A band for each site, which is green while `expr` is 1 and red while it is 0. */
export function bands(about: About, expr: string, [bad, good]: [string, string]): statetimeline.PanelBuilder {
  const options = { 0: { text: bad, color: 'red' }, 1: { text: good, color: 'green' } };
  return described(new statetimeline.PanelBuilder(), about)
    .mergeValues(true)
    .perPage(12)
    .mappings([{ type: dashboard.MappingType.ValueToText, options }])
    .withTarget(query(expr).legendFormat('{{site}}').range());
}

/** A row for each series as it is now. `headings` names its labels, in order, and `Value`. */
export function listing(
  about: About,
  unit: Unit,
  expr: string,
  headings: Record<string, string>,
): table.PanelBuilder {
  const options = {
    excludeByName: { Time: true },
    indexByName: Object.fromEntries(Object.keys(headings).map((label, index) => [label, index])),
    renameByName: headings,
  };
  return described(new table.PanelBuilder(), about)
    .overrideByFieldType('number', [{ id: 'unit', value: unit }])
    .filterable(true)
    .withTransformation({ id: 'organize', options })
    .withTarget(query(expr).format(prometheus.PromQueryFormat.Table).instant());
}

function described<T extends Panel>(panel: T, { title, description }: About): T {
  panel.title(title).description(description).datasource(DATA_SOURCE).height(8);
  return panel;
}

function query(expr: string, index = 0): prometheus.DataqueryBuilder {
  return new prometheus.DataqueryBuilder()
    .refId(String.fromCharCode('A'.charCodeAt(0) + index))
    .datasource(DATA_SOURCE)
    .editorMode(prometheus.QueryEditorMode.Code)
    .expr(expr);
}

function labelVariable(name: string, label: string, selector: string): dashboard.QueryVariableBuilder {
  return new dashboard.QueryVariableBuilder(name)
    .label(label)
    .datasource(DATA_SOURCE)
    .query(`label_values(${selector}, ${name})`)
    .refresh(dashboard.VariableRefresh.OnTimeRangeChanged)
    .sort(dashboard.VariableSort.AlphabeticalAsc)
    .includeAll(true)
    .allValue('.*')
    .current({ text: 'All', value: '$__all' });
}
