package cli

import (
	"cmp"
	"context"
	"flag"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/files/pathfile"
)

func init() {
	register(command{
		name:    "export",
		summary: "Give a hedge's positions in a table of states, or write it as ONNX",
		usage:   "-run DIR [-states FILE [-side SIDE] [-out FILE] | -onnx FOLDER]",
		about: "With -states it prints CSV: the units of each instrument, a row for each state.\n" +
			"With neither -states nor -onnx it lists the columns that the states need.",
		examples: []string{
			"deephedge export -run runs/rs_put",
			"deephedge export -run runs/rs_put -states states.csv -side long",
			"deephedge export -run runs/rs_put -onnx models",
		},
		define: defineExport,
	})
}

func defineExport(flags *flag.FlagSet) action {
	dir := flags.String("run", "", "the finished run's folder, `DIR`")
	states := flags.String("states", "", "read states from `FILE`: CSV with a header, or an .npz of columns")
	side := flags.String("side", "", "ask this `SIDE`'s hedge: short or long (default short)")
	out := flags.String("out", "", "write the positions to `FILE`, in place of printing them")
	folder := flags.String("onnx", "", "write short.onnx and long.onnx into `FOLDER`")
	asJSON := flags.Bool("json", false, "list each side's columns as JSON")
	return func(ctx context.Context, c *console) error {
		switch err := required("run", *dir, "the folder of a finished run"); {
		case err != nil:
			return err
		case *states == "" && (*side != "" || *out != ""):
			return input.Errorf("-states", "is missing; -side and -out apply to a table of states")
		case *states != "" && *folder != "", *asJSON && *states+*folder != "":
			return input.Errorf("", "give one of -states, -onnx and -json")
		case holdsSweep(*dir):
			return input.Errorf("-run", "%s is a sweep; give the folder of one of its cells", *dir)
		}
		run, err := deephedge.Open(*dir)
		switch {
		case err != nil:
			return err
		case *states != "":
			return asFlag(exportPositions(ctx, c, run, deephedge.Side(strings.ToLower(cmp.Or(*side, "short"))), *states, *out), "states", "side")
		case *folder == "":
			return listInputs(c, run, *asJSON)
		}
		if err = run.WriteONNX(*folder); err == nil {
			c.logf("wrote %s and %s", filepath.Join(*folder, "short.onnx"), filepath.Join(*folder, "long.onnx"))
		}
		return asFlag(err, "onnx")
	}
}

func listInputs(c *console, run *deephedge.Result, asJSON bool) error {
	inputs, text := map[deephedge.Side][]string{}, ""
	for _, side := range []deephedge.Side{deephedge.Short, deephedge.Long} {
		names, err := run.Inputs(side)
		if err != nil {
			return err
		}
		inputs[side], text = names, text+string(side)+": "+strings.Join(names, ", ")+"\n"
	}
	if asJSON {
		return c.printJSON(inputs)
	}
	return c.print(text)
}

func exportPositions(ctx context.Context, c *console, run *deephedge.Result, side deephedge.Side, file, out string) error {
	wanted, err := run.Inputs(side)
	if err != nil {
		return err
	}
	states, err := pathfile.ReadColumns(file, wanted)
	if err != nil {
		return input.Errorf("states", "%v", err)
	}
	names, columns, err := run.Positions(ctx, side, states)
	if err != nil {
		return err
	}
	text := []byte(strings.Join(names, ",") + "\n")
	// A slip must not destroy the states, or a run's own files.
	if header := string(text); out != "" && !replaceable(out, len(header), func(head string) bool { return head == header }) {
		return input.Errorf("-out", "%s exists and is not an earlier table of these positions; choose another name, or remove it", out)
	}
	text = slices.Grow(text, 20*len(columns)*len(columns[0]))
	for row := range columns[0] {
		for _, column := range columns {
			text = append(strconv.AppendFloat(text, column[row], 'g', -1, 64), ',')
		}
		text[len(text)-1] = '\n'
	}
	if out == "" {
		return c.print(string(text))
	}
	return writeOut(out, string(text))
}
