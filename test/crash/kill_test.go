// Package crash_test checks that acre loses nothing: to kill -9, to a full disk, or to a change of release.
package crash_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/test/internal/plainclient"
	"github.com/acre-emulator/acre/test/internal/rig"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func signIn(t *testing.T, acre *rig.Instance, registry rig.Registry) *plainclient.Client {
	t.Helper()
	client := &plainclient.Client{HTTP: acre.HTTP, Host: registry.LoginServer, Repository: "team/app"}
	check(t, client.SignIn(registry.Name, registry.Password))
	return client
}

func hasStatus(err error, status int) bool {
	refused, ok := errors.AsType[*plainclient.StatusError](err)
	return ok && refused.Status == status
}

// A write is one change that was sent. Unless it was acknowledged, it may or may not have happened.
type write struct {
	name         string
	acknowledged bool
	// verify reports whether the change is there, and fails if it is there only in part.
	verify func() (present bool, err error)
}

// workload keeps both planes writing, and remembers all that it sent.
type workload struct {
	t        *testing.T
	acre     *rig.Instance
	registry *plainclient.Client
	armToken string

	mu     sync.Mutex
	writes []write
}

func (w *workload) record(name string, err error, verify func() (bool, error)) error {
	if _, refused := errors.AsType[*plainclient.StatusError](err); refused {
		w.t.Errorf("%s was refused: %v", name, err)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.writes = append(w.writes, write{name, err == nil, verify})
	return err
}

func (w *workload) sent() int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.writes)
}

func (w *workload) push(name string) error {
	image := plainclient.NewImage(1 << rand.IntN(20))
	want, layer := digest.FromBytes(image.Manifest), digest.FromBytes(image.Blobs[1])
	return w.record("the push of "+name, w.registry.Push(image, name), func() (bool, error) {
		got, err := w.registry.Pull(name)
		if hasStatus(err, http.StatusNotFound) {
			// The upload may have been cut off anywhere, and must be served whole or not at all.
			data, err := w.registry.Get("blobs/" + layer.String())
			if hasStatus(err, http.StatusNotFound) || err == nil && digest.FromBytes(data) == layer {
				return false, nil
			}
			return false, fmt.Errorf("its layer has %d bytes: %w", len(data), err)
		}
		if err == nil && got != want {
			err = fmt.Errorf("the tag is on %s", got)
		}
		return true, err
	})
}

func (w *workload) pushAndDelete(name string) error {
	image := plainclient.NewImage(100)
	if err := w.registry.Push(image, name); err != nil {
		return err
	}
	_, err := w.registry.Do(http.MethodDelete, "manifests/"+digest.FromBytes(image.Manifest).String(), nil, io.Discard, http.StatusAccepted)
	return w.record("the delete of "+name, err, func() (bool, error) {
		if _, err := w.registry.Pull(name); !hasStatus(err, http.StatusNotFound) {
			return false, err
		}
		return true, nil
	})
}

func (w *workload) arm(method, path, body string, want int) (string, error) {
	var answer bytes.Buffer
	client := plainclient.Client{HTTP: w.acre.HTTP, Token: w.armToken}
	url := w.acre.ARMEndpoint + "/subscriptions/" + w.acre.SubscriptionID + path + "?api-version=2025-03-01-preview"
	_, err := client.Do(method, url, strings.NewReader(body), &answer, want)
	return answer.String(), err
}

// createRegistry is a write of several rows: the registry, its passwords, its identity and its system scope maps.
func (w *workload) createRegistry(name string) error {
	path := "/resourceGroups/" + rig.Group + "/providers/Microsoft.ContainerRegistry/registries/" + name
	_, err := w.arm(http.MethodPut, path,
		`{"location":"westeurope","sku":{"name":"Basic"},"identity":{"type":"SystemAssigned"},"properties":{"adminUserEnabled":true}}`, http.StatusCreated)
	return w.record("the creation of "+name, err, func() (bool, error) {
		credentials, err := w.arm(http.MethodPost, path+"/listCredentials", "", http.StatusOK)
		if hasStatus(err, http.StatusNotFound) {
			return false, nil
		}
		maps, mapsErr := w.arm(http.MethodGet, path+"/scopeMaps", "", http.StatusOK)
		if err = errors.Join(err, mapsErr); err == nil && (!strings.Contains(credentials, "password2") || !strings.Contains(maps, "_repositories_push")) {
			err = errors.New("it lacks its passwords or scope maps")
		}
		return true, err
	})
}

// during runs the writers for as long as disturb does. Each stops at its first failure.
func (w *workload) during(round int, disturb func()) {
	ctx, stop := context.WithCancel(w.t.Context())
	var writers sync.WaitGroup
	for worker, send := range []func(string) error{w.push, w.push, w.push, w.pushAndDelete, w.createRegistry} {
		writers.Go(func() {
			for n := 0; ctx.Err() == nil; n++ {
				if send(fmt.Sprintf("r%dw%dn%d", round, worker, n)) != nil {
					return
				}
			}
		})
	}
	disturb()
	stop()
	writers.Wait()
}

func (w *workload) verify(writes []write) (acknowledged int) {
	for _, write := range writes {
		present, err := write.verify()
		if err != nil || write.acknowledged && !present {
			w.t.Fatalf("%s: acknowledged %v, present %v, %v", write.name, write.acknowledged, present, err)
		}
		if write.acknowledged {
			acknowledged++
		}
	}
	return acknowledged
}

func kill(t *testing.T, pids ...int) {
	for _, pid := range pids {
		process, err := os.FindProcess(pid)
		if err == nil {
			err = process.Kill()
		}
		if err != nil && !errors.Is(err, os.ErrProcessDone) { // the data plane follows its parent
			t.Fatal(err)
		}
	}
}

// TestKillAtRandomMoments kills ACRE_CRASHES times, 20 by default.
func TestKillAtRandomMoments(t *testing.T) {
	rounds, err := strconv.Atoi(cmp.Or(os.Getenv("ACRE_CRASHES"), "20"))
	check(t, err)
	rig.Run(t, nil, func(t *testing.T, m *rig.Machine) {
		acre := m.Instance()
		registry := acre.CreateRegistry("demo12", "Basic")
		w := &workload{t: t, acre: acre, registry: signIn(t, acre, registry), armToken: acre.Token()}
		for round := range rounds {
			before, pids := len(w.writes), m.Instance().PIDs
			victims := [][]int{{pids.DataPlane}, {pids.ControlPlane}, {pids.ControlPlane, pids.DataPlane}}[round%3]
			w.during(round, func() {
				rig.Eventually(t, "the writers are under way", func() bool { return w.sent() > before+10 || t.Failed() })
				time.Sleep(rand.N(100 * time.Millisecond))
				kill(t, victims...)
			})
			if victims[0] == pids.ControlPlane {
				m.Up()
			}
			acre.HTTP.CloseIdleConnections()
			w.verify(w.writes[before:])
		}

		m.Must("acre", "gc")
		acknowledged := w.verify(w.writes)
		t.Logf("%d kills, %d writes sent, %d acknowledged; %s", rounds, len(w.writes), acknowledged, m.Must("acre", "verify"))
		if acknowledged < rounds || acknowledged == len(w.writes) {
			t.Error("the kills did not fall among writes")
		}
		log, err := os.ReadFile(filepath.Join(m.Data, "acre.log"))
		check(t, err)
		for line := range strings.Lines(string(log)) {
			if !strings.Contains(line, "will be restarted") {
				t.Errorf("in the log: %s", line)
			}
		}
	})
}
