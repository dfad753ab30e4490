package bench_test

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/opencontainers/go-digest"
	"golang.org/x/sync/errgroup"

	"github.com/acre-emulator/acre/test/internal/plainclient"
)

const (
	clients         = 8
	tags            = 300
	smallLayer      = 16 << 10
	layerMiB        = 256
	pushesPerSecond = 40
)

// A measure does one round of some work on a server, and returns its figure and how many units of work that took.
type measure func(*server) (figure, units float64)

// repeated has so many clients repeat an operation for a round. Its figure is how many finished each second.
func repeated(clients int, operation func(s *server, n int64) error) measure {
	return func(s *server) (float64, float64) {
		var group errgroup.Group
		var count atomic.Int64
		began := time.Now()
		for range clients {
			group.Go(func() (err error) {
				for err == nil && time.Since(began) < *roundTime {
					err = operation(s, count.Add(1))
				}
				return err
			})
		}
		check(s.b, group.Wait())
		return float64(count.Load()) / time.Since(began).Seconds(), float64(count.Load())
	}
}

func requests(method string, target func(n int64) string) measure {
	return repeated(clients, func(s *server, n int64) error {
		_, err := s.client.Do(method, target(n), nil, io.Discard, http.StatusOK)
		return err
	})
}

func pushSmallImage(s *server, _ int64) error {
	return s.client.Push(plainclient.NewImage(smallLayer), "w"+rand.Text())
}

// besidePushes measures while new tags are pushed to the same repository. A push starts on time however slow the last one is.
func besidePushes(work measure) measure {
	return func(s *server) (float64, float64) {
		var pushes errgroup.Group
		done := make(chan struct{})
		pushes.Go(func() error {
			for ticks := time.Tick(time.Second / pushesPerSecond); ; {
				pushes.Go(func() error { return pushSmallImage(s, 0) })
				select {
				case <-done:
					return nil
				case <-ticks:
				}
			}
		})
		figure, units := work(s)
		close(done)
		check(s.b, pushes.Wait())
		return figure, units
	}
}

// firstPull is all that a client with no connection and no token does for a small image.
func firstPull(s *server, n int64) error {
	client := &plainclient.Client{HTTP: newHTTPClient(), Host: s.client.Host, Repository: s.client.Repository}
	defer client.HTTP.CloseIdleConnections()
	_, err := client.Get("/v2/")
	if refusal, ok := errors.AsType[*plainclient.StatusError](err); ok && refusal.Status == http.StatusUnauthorized {
		err = client.SignIn(s.registry.Name, s.registry.Password)
	}
	if err == nil {
		_, err = client.Pull(fmt.Sprint("v", n%tags))
	}
	return err
}

func inMilliseconds(work measure) measure {
	return func(s *server) (float64, float64) {
		perSecond, units := work(s)
		return 1000 / perSecond, units
	}
}

func getToken(s *server, _ int64) error {
	client := *s.client
	client.Token = ""
	return client.SignIn(s.registry.Name, s.registry.Password)
}

// updateRegistry gives the registry another tag on ARM.
func updateRegistry(s *server, _ int64) error {
	target := s.instance.ARMEndpoint + "/subscriptions/" + s.instance.SubscriptionID + s.registry.Path + "?api-version=2025-11-01"
	_, err := s.arm.Do(http.MethodPatch, target, strings.NewReader(`{"tags":{"run":"`+rand.Text()+`"}}`), io.Discard, http.StatusOK)
	return err
}

// layers makes large blobs that all differ, with no more memory than one takes. Every server is sent the same ones.
type layers struct {
	body    []byte
	digests []digest.Digest
	sent    map[*server]int
}

func (l *layers) open(n int) io.Reader {
	if l.body == nil {
		l.body, l.sent = make([]byte, layerMiB<<20), map[*server]int{}
		_, _ = rand.Read(l.body)
	}
	mark := fmt.Sprintf("%16d", n)
	return io.MultiReader(strings.NewReader(mark), bytes.NewReader(l.body[len(mark):]))
}

// mibPerSecond times transfers that run at once.
func mibPerSecond(s *server, transfers []func() error) (figure, units float64) {
	var group errgroup.Group
	began := time.Now()
	for _, transfer := range transfers {
		group.Go(transfer)
	}
	check(s.b, group.Wait())
	units = float64(len(transfers) * layerMiB)
	return units / time.Since(began).Seconds(), units
}

func (l *layers) push(atOnce int) measure {
	return func(s *server) (float64, float64) {
		var transfers []func() error
		for range atOnce {
			n := l.sent[s]
			if n == len(l.digests) {
				d, err := digest.FromReader(l.open(n))
				check(s.b, err)
				l.digests = append(l.digests, d)
			}
			l.sent[s]++
			transfers = append(transfers, func() error { return s.client.PushBlob(l.digests[n], l.open(n)) })
		}
		return mibPerSecond(s, transfers)
	}
}

func (l *layers) pull(atOnce int) measure {
	return func(s *server) (float64, float64) {
		if l.sent[s] == 0 {
			l.push(1)(s)
		}
		return mibPerSecond(s, slices.Repeat([]func() error{func() error {
			header, err := s.client.Do(http.MethodGet, "blobs/"+l.digests[l.sent[s]-1].String(), nil, io.Discard, http.StatusOK)
			if err == nil && header.Get("Content-Length") != fmt.Sprint(len(l.body)) {
				err = fmt.Errorf("the layer has %s bytes", header.Get("Content-Length"))
			}
			return err
		}}, atOnce))
	}
}
