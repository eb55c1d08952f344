// Package cli is the command line: flags, progress, printing, signals and exit
// codes. Each command is one file, which calls [register].
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/deephedge-go/deephedge/internal/base/input"
	"github.com/deephedge-go/deephedge/internal/base/memory"
)

// The exit codes.
const (
	exitOK       = 0
	exitFailed   = 1
	exitBadInput = 2
)

// command is one of deephedge's commands.
type command struct {
	name     string
	summary  string   // one line, for the list of commands
	usage    string   // the arguments, such as "-run DIR [-json]"
	about    string   // more for -h; may be empty
	examples []string // whole command lines
	// define declares the flags, and returns what to do once they are parsed.
	define func(flags *flag.FlagSet) action
}

// action carries out a command. A signal cancels ctx. An input error gives exit
// code 2, and any other error 1; the caller prints it.
type action func(ctx context.Context, c *console) error

// commands is filled while the package initialises, and only read after that.
var commands = map[string]command{}

// register adds a command. Call it from the init function of the command's file.
func register(c command) { commands[c.name] = c }

// console is a command's surroundings. Results go to stdout, all else to stderr.
type console struct {
	stdout, stderr io.Writer
	environ        []string
	width          func() int // of stderr, or nil if that is a log, where nobody watches progress
	events         bool       // stderr carries JSON events rather than text
}

// print writes a result.
func (c *console) print(text string) error {
	if _, err := io.WriteString(c.stdout, text); err != nil {
		return fmt.Errorf("printing the result: %w", err)
	}
	return nil
}

// printJSON writes a result as indented JSON.
func (c *console) printJSON(v any) error {
	data, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return err
	}
	if err := c.print(string(data) + "\n"); err != nil || !c.events {
		return err
	}
	c.emitSummary(v)
	return nil
}

// logf writes a line to stderr. While a meter is open, use its note instead.
func (c *console) logf(format string, args ...any) {
	line := fmt.Sprintf(format, args...)
	if c.events {
		c.emitLine(line)
		return
	}
	_, _ = fmt.Fprintln(c.stderr, line)
}

// fail says why the command ends with an exit code, and returns that code.
func (c *console) fail(code int, message string) int {
	if c.events {
		c.emit(messageEvent{Event: "error", Message: message, ExitCode: code})
	} else {
		c.logf("deephedge: %s", message)
	}
	return code
}

// Main runs the command line args, which lack the program's name, and returns the exit code.
func Main(args []string) int {
	memory.LimitHeap()
	ctx, stop := watchSignals()
	defer stop()
	return run(ctx, &console{stdout: os.Stdout, stderr: os.Stderr, environ: os.Environ(), width: terminalWidth(os.Stderr)}, args)
}

func run(ctx context.Context, c *console, args []string) (code int) {
	defer func() { // Go's own exit code for a panic is that of bad input
		if cause := recover(); cause != nil {
			code = c.fail(exitFailed, fmt.Sprintf("internal error: %v\n%s", cause, debug.Stack()))
		}
	}()
	if len(args) == 0 {
		c.logf("%s", strings.TrimSpace(overview()))
		return exitBadInput
	}
	err := dispatch(ctx, c, args[0], args[1:])
	if err == nil {
		return exitOK
	}
	if errors.Is(err, context.Canceled) && err.Error() == context.Canceled.Error() {
		err = context.Cause(ctx)
	}
	if input.Is(err) {
		return c.fail(exitBadInput, err.Error())
	}
	return c.fail(exitFailed, err.Error())
}

func dispatch(ctx context.Context, c *console, name string, args []string) error {
	switch name {
	case "help", "-h", "-help", "--help":
		if len(args) == 0 || args[0] == "help" || strings.HasPrefix(args[0], "-") {
			return c.print(overview())
		}
		name, args = args[0], []string{"-h"}
	case "-version", "--version":
		name = "version"
	}
	cmd, ok := commands[name]
	if !ok {
		return input.Unknown("", "command", name, append(slices.Collect(maps.Keys(commands)), "help"))
	}
	flags := flag.NewFlagSet(name, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	act := cmd.define(flags)
	defineProgressFlag(flags, c)
	err := parse(flags, args)
	if errors.Is(err, flag.ErrHelp) {
		return c.print(cmd.help(flags))
	}
	if err != nil {
		return err
	}
	return act(ctx, c)
}
