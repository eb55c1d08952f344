// Package testenv serves the tests that need more than Go.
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
