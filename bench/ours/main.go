// Command ours is deephedge's contender in the benchmark. bench/run starts it:
//
//	ours peak                  the kernel in use, and its peak rate
//	ours train  -exp NAME ...  a whole run, timed through its progress reports
//	ours sweep  -exp NAME ...  a whole joint sweep
//	ours step   -run DIR ...   the graph and the solver alone, on prepared batches
//	ours export -run DIR ...   the same work, and our answer, for the peers
//
// Each prints "ready" when it is warm, waits for a line of input, prints one line
// of JSON, and lives until its input closes so that its memory can be read.
//
// With -turns N, train and step share the cores with other contenders: they do each
// phase in N parts, between which they print {"paused": true} and wait for a line.
package main

import (
	"bufio"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime"

	"github.com/deephedge-go/deephedge"
	"github.com/deephedge-go/deephedge/internal/engine/kernel"
)

type options struct {
	experiment, run, out string
	set                  []string
	report, standard     bool
	side, weights        string
	seconds              float64
	turns                int
}

func main() {
	if err := serve(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "ours:", err)
		os.Exit(1)
	}
}

func serve(args []string) error {
	if len(args) == 0 {
		return fmt.Errorf("give a command: peak, train, sweep, step or export")
	}
	var o options
	flags := flag.NewFlagSet(args[0], flag.ExitOnError)
	flags.StringVar(&o.experiment, "exp", "rs_put", "the experiment to train")
	flags.Func("set", "key=value", func(s string) error { o.set = append(o.set, s); return nil })
	flags.BoolVar(&o.report, "report", false, "draw the report, as the command line does")
	flags.StringVar(&o.out, "out", "", "the folder to write")
	flags.StringVar(&o.run, "run", "", "the finished run that gives the problem and its scaling")
	flags.StringVar(&o.side, "side", string(deephedge.Short), "long or short")
	flags.StringVar(&o.weights, "weights", "initial", "initial, trained, or wide: initial ones that reach the limits")
	flags.BoolVar(&o.standard, "standard", false, "use the standard engine")
	flags.Float64Var(&o.seconds, "seconds", 2, "how long to take steps for, in each turn")
	flags.IntVar(&o.turns, "turns", 1, "how many turns to do the work in")
	if err := flags.Parse(args[1:]); err != nil {
		return err
	}

	in := bufio.NewReader(os.Stdin)
	say := func(line string) {
		fmt.Println(line)
		_, _ = in.ReadString('\n') // a closed input is as good a signal
	}
	ready, pause := func() { say("ready") }, func() { say(`{"paused": true}`) }
	var (
		answer any
		err    error
	)
	switch args[0] {
	case "peak":
		ready()
		answer = map[string]any{"kernel": kernel.Best().Name, "flops": kernel.Best().PeakFlops(), "go": runtime.Version()}
	case "train":
		ready()
		answer, err = timeRun(o, pause)
	case "sweep":
		ready()
		answer, err = timeSweep(o)
	case "step":
		answer, err = timeSteps(o, ready, pause)
	case "export":
		ready()
		answer, err = struct{}{}, export(o)
	default:
		err = fmt.Errorf("unknown command %q; give peak, train, sweep, step or export", args[0])
	}
	if err != nil {
		return err
	}
	if err := json.NewEncoder(os.Stdout).Encode(answer); err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, in)
	return err
}
