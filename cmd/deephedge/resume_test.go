//go:build unix

package main

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// longer lasts long enough to be interrupted.
const longer = tiny + " -set train.steps=1500 -set test.paths=20000 -no-report -json"

// started runs a command until its stderr shows the cue. The function that it
// returns waits for the end, and gives the whole of stderr.
func started(t *testing.T, cmd *exec.Cmd, cue string) (wait func() string) {
	t.Helper()
	pipe, err := cmd.StderrPipe()
	must(t, err)
	must(t, cmd.Start())
	var log strings.Builder
	for lines := bufio.NewScanner(io.TeeReader(pipe, &log)); lines.Scan() && !strings.Contains(lines.Text(), cue); {
	}
	return func() string {
		_, _ = io.Copy(&log, pipe)
		_ = cmd.Wait()
		return log.String()
	}
}

// interrupted leaves an unfinished run in dir/run, with two checkpoints.
func interrupted(t *testing.T, dir string) {
	t.Helper()
	for range 2 {
		cmd := program(t, dir, longer+" -out run")
		wait := started(t, cmd, "training ")
		must(t, cmd.Process.Signal(syscall.SIGTERM))
		wait()
	}
}

func TestResuming(t *testing.T) {
	// Tests may run under nohup. A signal that is handled here is no longer ignored in a child.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	whole := t.TempDir()
	began := time.Now()
	expect(t, program(t, whole, longer+" -out ."), 0)
	duration, unbroken := time.Since(began), files(t, whole)

	t.Run("after signals", func(t *testing.T) {
		dir, out := t.TempDir(), ""
		for name, signal := range map[string]syscall.Signal{"SIGINT": syscall.SIGINT, "SIGTERM": syscall.SIGTERM, "SIGUSR1": syscall.SIGUSR1, "SIGHUP": syscall.SIGHUP} {
			cmd := program(t, dir, longer+out)
			wait := started(t, cmd, "training ")
			must(t, cmd.Process.Signal(signal))
			want := "stopped by " + name + "; to resume, run the same command again"
			if out == "" {
				out = " -out runs/rs_put"
				want += " with" + out
			}
			if log := wait(); cmd.ProcessState.ExitCode() != 1 || !strings.Contains(log, want) {
				t.Fatalf("%s: %v\n%s", name, cmd.ProcessState, log)
			}
		}
		expect(t, program(t, dir, longer+out+" -threads 1"), 0, "resuming")
		sameFiles(t, files(t, filepath.Join(dir, "runs", "rs_put")), unbroken)
	})

	// Checkpoints are written without pause, so many of the kills land inside one.
	t.Run("after SIGKILL at random moments", func(t *testing.T) {
		dir, random, resumed := t.TempDir(), rand.New(rand.NewPCG(1, 2)), 0
		for kills := 0; ; kills++ {
			cmd := program(t, dir, longer+" -out . -checkpoint-every 1ns")
			var log strings.Builder
			cmd.Stderr = &log
			must(t, cmd.Start())
			// The window widens, so that the run ends on any machine.
			timer := time.AfterFunc(time.Duration(random.Float64()*float64(duration)*float64(2+kills)/32), func() { _ = cmd.Process.Kill() })
			err := cmd.Wait()
			timer.Stop()
			resumed += strings.Count(log.String(), "resuming")
			if strings.Contains(log.String(), "damaged") || err != nil && cmd.ProcessState.Exited() {
				t.Fatalf("after %d kills: %v\n%s", kills, err, &log)
			}
			if err == nil {
				t.Logf("%d kills, %d resumptions", kills, resumed)
				break
			}
		}
		if resumed == 0 {
			t.Error("no kill came after a checkpoint")
		}
		sameFiles(t, files(t, dir), unbroken)
	})

	t.Run("after damage", func(t *testing.T) {
		dir := t.TempDir()
		interrupted(t, dir)
		must(t, os.Truncate(filepath.Join(dir, "run", "checkpoint.json"), 500))
		if o := expect(t, program(t, dir, longer+" -out run"), 0, "warning", "damaged", "resuming"); o.stdout != unbroken["result.json"] {
			t.Errorf("the result is %s", o.stdout)
		}
	})

	// A limit on the size of files makes writes fail part of the way, as a full disk does.
	t.Run("after a failed write", func(t *testing.T) {
		dir := t.TempDir()
		interrupted(t, dir)
		before := files(t, dir)
		cmd := program(t, dir, longer+" -out run -checkpoint-every 1ns")
		cmd.Path, cmd.Args = "/bin/sh", append([]string{"sh", "-c", `ulimit -f 2 && exec "$@"`, "sh"}, cmd.Args...)
		expect(t, cmd, 1, "cannot write", "checkpoint.json")
		sameFiles(t, files(t, dir), before)
		expect(t, program(t, dir, longer+" -out run"), 0, "resuming")
		sameFiles(t, files(t, filepath.Join(dir, "run")), unbroken)
	})
}

func TestUnfinishedRunIsProtected(t *testing.T) {
	dir := t.TempDir()
	interrupted(t, dir)
	before := files(t, dir)
	expect(t, program(t, dir, longer+" -out run -set claim.strike=90"), 2, "claim.strike: 100 there, 90 here")
	sameFiles(t, files(t, dir), before)

	newer := strings.Replace(before["run/checkpoint.json"], `"format":1`, `"format":2`, 1)
	must(t, os.WriteFile(filepath.Join(dir, "run", "checkpoint.json"), []byte(newer), 0o666))
	before = files(t, dir)
	expect(t, program(t, dir, longer+" -out run"), 2, "format 2", "upgrade")
	sameFiles(t, files(t, dir), before)
}

func TestNohupIsRespected(t *testing.T) {
	cmd := program(t, t.TempDir(), longer+" -out run")
	cmd.Path, cmd.Args = "/bin/sh", append([]string{"sh", "-c", `trap "" HUP && exec "$@"`, "sh"}, cmd.Args...)
	wait := started(t, cmd, "training ")
	must(t, cmd.Process.Signal(syscall.SIGHUP))
	if log := wait(); !cmd.ProcessState.Success() {
		t.Errorf("%v\n%s", cmd.ProcessState, log)
	}
}

func TestSecondProcessIsRefused(t *testing.T) {
	dir := t.TempDir()
	endless := fmt.Sprintf("%s -set train.steps=%d -out run", tiny, 10_000_000)
	first := program(t, dir, endless)
	wait := started(t, first, "training ")
	expect(t, program(t, dir, endless), 2, "another process")
	must(t, first.Process.Signal(syscall.SIGTERM))
	if log := wait(); !strings.Contains(log, "stopped by SIGTERM") {
		t.Errorf("the first process was disturbed:\n%s", log)
	}
}
