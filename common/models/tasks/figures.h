#ifndef NEUROMOD_COMMON_MODELS_TASKS_FIGURES_H_
#define NEUROMOD_COMMON_MODELS_TASKS_FIGURES_H_

// Short ways to fill a trace. The references stay valid as more is added.

#include <string>

#include "proto/trace.pb.h"

namespace neuromod {

inline v1::Figure& AddFigure(v1::Trace& trace, v1::Figure::Kind kind, const std::string& title,
                             const std::string& x_label, const std::string& y_label) {
  v1::Figure& figure = *trace.add_figures();
  figure.set_kind(kind);
  figure.set_title(title);
  figure.set_x_label(x_label);
  figure.set_y_label(y_label);
  return figure;
}

// A series with no glyph leaves the choice to the terminal.
inline v1::Series& AddSeries(v1::Figure& figure, const std::string& name, char glyph = '\0',
                             bool points = false) {
  v1::Series& series = *figure.add_series();
  series.set_name(name);
  if (glyph != '\0') series.set_glyph(std::string(1, glyph));
  series.set_points(points);
  return series;
}

inline void AddPoint(v1::Series& series, double x, double y) {
  series.add_x(static_cast<float>(x));
  series.add_y(static_cast<float>(y));
}

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_MODELS_TASKS_FIGURES_H_
