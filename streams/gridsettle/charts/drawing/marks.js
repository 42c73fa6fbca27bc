// The shapes of a series, as uPlot's path builders. Each mark fills the width of its place on x.
"use strict";

// Calls `mark` with the pixels of each value in view: where it begins and ends along x, its height, and zero's.
function eachMark(plot, index, from, to, mark) {
  uPlot.orient(plot, index, (_, xs, ys, scaleX, scaleY, toX, toY, xOff, yOff, xDim, yDim) => {
    const along = (value) => Math.round(toX(value, scaleX, xDim, xOff));
    const across = (value) => Math.round(toY(value, scaleY, yDim, yOff));
    ys.forEach((y, n) => {
      if (y !== null) mark(along(xs[n] + from), along(xs[n] + to), across(y), across(0), n);
    });
  });
}

function steps(width) {
  return (plot, index) => {
    const stroke = new Path2D();
    eachMark(plot, index, -width / 2, width / 2, (begin, end, y, _, n) => {
      stroke[plot.data[index][n - 1] == null ? "moveTo" : "lineTo"](begin, y);
      stroke.lineTo(end, y);
    });
    return { stroke };
  };
}

// In `lanes`, a value is a block at its level.
function bars(width, slot, slots, lying, lanes) {
  return (plot, index) => {
    // Gaps of less than a pixel would show as stripes.
    const crowded = !lying && plot.valToPos(width, "x") - plot.valToPos(0, "x") < 5;
    const size = (width * (lanes || crowded ? 1 : lying ? 0.68 : 0.8)) / slots;
    const fill = new Path2D();
    eachMark(plot, index, (slot - slots / 2) * size, (slot + 1 - slots / 2) * size, (begin, end, y, zero) => {
      if (lying) fill.rect(zero, begin, y - zero, end - begin || 1);
      else if (lanes) fill.rect(begin, y - 7 * uPlot.pxRatio, end - begin || 1, 14 * uPlot.pxRatio);
      else fill.rect(begin, zero, end - begin || 1, y - zero);
    });
    return { fill };
  };
}
