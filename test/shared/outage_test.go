package shared_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/acre-emulator/acre/test/internal/rig"
)

// pushers keep pushing new images, trying again after any failure, and note those that were acknowledged.
type pushers struct {
	stop func()

	mu           sync.Mutex
	acknowledged map[string]string // digests by tag
	failures     int
}

func startPushers(t *testing.T, c client) *pushers {
	running, cancel := context.WithCancel(t.Context())
	var workers sync.WaitGroup
	p := &pushers{stop: func() { cancel(); workers.Wait() }, acknowledged: map[string]string{}}
	t.Cleanup(p.stop)
	for worker := range 3 {
		workers.Go(func() {
			for i := 0; running.Err() == nil; i++ {
				tag := fmt.Sprintf("v%d-%d", worker, i)
				digest, err := c.push(tag)
				p.mu.Lock()
				if err == nil {
					p.acknowledged[tag] = digest
				} else {
					p.failures++
				}
				p.mu.Unlock()
				time.Sleep(50 * time.Millisecond)
			}
		})
	}
	return p
}

func (p *pushers) progress() (acknowledged map[string]string, failures int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return maps.Clone(p.acknowledged), p.failures
}

func (p *pushers) awaitMore(t *testing.T) {
	before, _ := p.progress()
	rig.Eventually(t, "more pushes succeed", func() bool { now, _ := p.progress(); return len(now) >= len(before)+6 })
}

func TestNothingAcknowledgedIsLostWithADataPlaneOrPostgres(t *testing.T) {
	withReplicas(t, func(t *testing.T, f *farm) {
		registry := f.controlPlanes[0].CreateRegistry("demo12", "Basic")
		doomed, survivor, both := f.client(t, registry, 0), f.client(t, registry, 1), f.client(t, registry, 0, 1)
		pushing := startPushers(t, both)
		pushing.awaitMore(t)

		// The first data plane dies in the middle of a layer, of which it has stored a part.
		layer, digest := randomBlob(9 << 20)
		upload := doomed.beginUpload()
		rest, stall := io.Pipe()
		cut := make(chan error)
		go func() {
			_, err := doomed.try(http.MethodPatch, upload, io.MultiReader(bytes.NewReader(layer[:6<<20]), rest))
			cut <- err
		}()
		stored := func() (size int) {
			if _, err := fmt.Sscanf(survivor.want(http.StatusNoContent, http.MethodGet, upload, nil).Get("Range"), "0-%d", &size); err != nil {
				t.Fatal(err)
			}
			return size + 1
		}
		rig.Eventually(t, "a part of the layer is stored", func() bool { return stored() > 1 })
		f.dataPlanes[0].Stop(syscall.SIGKILL)
		stall.Close()
		if <-cut == nil {
			t.Fatal("a dead data plane answered")
		}
		from := stored()
		survivor.want(http.StatusAccepted, http.MethodPatch, upload, layer[from:], "Content-Range", fmt.Sprintf("%d-%d", from, len(layer)-1))
		f.awaitUp(f.startDataPlane(0))
		pushing.awaitMore(t)

		// SIGQUIT gives PostgreSQL no checkpoint, so it starts again as after a crash.
		_, failedBefore := pushing.progress()
		f.postgres.Stop(syscall.SIGQUIT)
		if got := survivor.want(http.StatusServiceUnavailable, http.MethodGet, "/v2/", nil); got.Get("Retry-After") == "" {
			t.Error("clients are not told to try again")
		}
		rig.Eventually(t, "the outage reaches a push", func() bool { _, failed := pushing.progress(); return failed > failedBefore })
		f.startPostgres()
		pushing.awaitMore(t)
		pushing.stop()

		doomed.want(http.StatusCreated, http.MethodPut, upload+"?digest="+digest, nil)
		if got := both.want(http.StatusOK, http.MethodGet, "/v2/app/blobs/"+digest, nil); !bytes.Equal(got.body, layer) {
			t.Error("the resumed layer came back changed")
		}
		acknowledged, failures := pushing.progress()
		t.Logf("%d pushes were acknowledged and %d failed", len(acknowledged), failures)
		for tag, digest := range acknowledged {
			both.wantImage(tag, digest)
		}
		f.controlPlanes[1].CreateRegistry("afterwards", "Basic")
		f.controlPlanes[0].machine.Must("acre", "verify")
	})
}
