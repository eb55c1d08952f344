package cli

import (
	"strings"
	"testing"
	"time"
	"unicode/utf8"
)

// resumedRun drives a meter from one half to the end, at 1% a second.
func resumedRun(width func() int) string {
	var screen strings.Builder
	now := time.Unix(1, 0)
	m := &meter{console: &console{stderr: &screen, width: width}, now: func() time.Time { return now }}
	for percent := 50; percent <= 100; percent++ {
		m.update(float64(percent)/100, "a detail that is too long for a narrow terminal")
		if percent == 75 {
			m.note("a note")
		}
		now = now.Add(time.Second - time.Millisecond)
	}
	m.close()
	return screen.String()
}

func TestMeterInALog(t *testing.T) {
	log := resumedRun(nil)
	if strings.Count(log, "\n") != 7 || strings.Contains(log, "\r") || !strings.Contains(log, " 60%  40s left  a detail") {
		t.Errorf("got %q", log)
	}
}

func TestMeterOnATerminal(t *testing.T) {
	screen := resumedRun(func() int { return 50 })
	blank := "\r" + strings.Repeat(" ", 49) + "\r"
	if !strings.Contains(screen, "\r████████████░░░░░░░░  60%  40s left") || !strings.Contains(screen, blank+"a note\n") || !strings.HasSuffix(screen, blank) {
		t.Errorf("got %q", screen)
	}
	for line := range strings.SplitSeq(screen, "\r") {
		if utf8.RuneCountInString(line) >= 50 {
			t.Errorf("%q would wrap", line)
		}
	}
}

func TestMeterForeseesHoursWithinSeconds(t *testing.T) {
	for total, want := range map[time.Duration]int{5 * time.Hour: 1, 50 * time.Minute: 0} {
		var log strings.Builder
		now := time.Unix(1, 0)
		m := &meter{console: &console{stderr: &log}, now: func() time.Time { return now }}
		m.update(0, "")
		now = now.Add(20 * time.Second) // of setting up
		for done := time.Second; done <= 6*time.Second; done += time.Second {
			now = now.Add(time.Second)
			m.update(done.Seconds()/total.Seconds(), "")
		}
		if got := log.String(); strings.Count(got, "hours") != want || strings.Count(got, "about 5.0 hours") != want {
			t.Errorf("work of %v logged %q", total, got)
		}
	}
}
