// Package testenv serves the tests that need more than Go, or much time.
package testenv

import (
	"os"
	"testing"
)

// Missing skips a test for want of something, or fails it where everything is required.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("DEEPHEDGE_TEST_REQUIRE_ALL") != "" {
		t.Fatalf("required but missing: %s", what)
	}
	t.Skipf("skipped: needs %s", what)
}

// Thorough reports whether the slow tests, and the full size of others, are asked for.
func Thorough() bool { return os.Getenv("DEEPHEDGE_TEST_THOROUGH") != "" }

// Slow skips a test unless the run is thorough.
func Slow(t testing.TB) {
	t.Helper()
	if !Thorough() {
		t.Skip("skipped: slow; DEEPHEDGE_TEST_THOROUGH=1 runs it")
	}
}
