package memory

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
)

func TestAShareWaitsForRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := NewBudget(10, "")
		release, err := b.Take(t.Context(), 6)
		if err != nil {
			t.Fatal(err)
		}
		outcomes := make(chan error, 2)
		take := func(ctx context.Context) {
			_, err := b.Take(ctx, 6)
			outcomes <- err
		}
		ctx, cancel := context.WithCancel(t.Context())
		go take(ctx)
		go take(t.Context())
		if synctest.Wait(); len(outcomes) > 0 {
			t.Fatal("12 bytes were taken from 10")
		}
		if cancel(); !errors.Is(<-outcomes, context.Canceled) {
			t.Error("a cancelled wait did not say so")
		}
		if release(); <-outcomes != nil {
			t.Error("a share was refused after room was made")
		}
	})
}
