// Package bench_test measures acre beside distribution and a server that does no work. `make bench` runs it.
package bench_test

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"slices"
	"sync/atomic"
	"testing"
	"text/tabwriter"
	"time"

	"github.com/opencontainers/go-digest"
	"golang.org/x/sync/errgroup"

	"github.com/acre-emulator/acre/test/internal/plainclient"
	"github.com/acre-emulator/acre/test/internal/rig"
)

const (
	clients   = 8
	rounds    = 5
	roundTime = 2 * time.Second
	tags      = 300
	layerMiB  = 256
)

var only = flag.String("rows", "", "measure only the rows that match this `regexp`; a pull needs a push before it")

// work is one row of the table.
type work struct {
	name, unit string
	// target is the ratio to distribution that acre must reach or, with atMost, stay under.
	target  float64
	atMost  bool
	rounds  int
	measure func(*server) float64
}

// perSecond has every client repeat an operation for a while, and returns how many finished each second.
func perSecond(b *testing.B, operation func(n int64) error) float64 {
	var group errgroup.Group
	var count atomic.Int64
	began := time.Now()
	for range clients {
		group.Go(func() (err error) {
			for err == nil && time.Since(began) < roundTime {
				err = operation(count.Add(1))
			}
			return err
		})
	}
	check(b, group.Wait())
	return float64(count.Load()) / time.Since(began).Seconds()
}

func requests(method string, target func(n int64) string) func(*server) float64 {
	return func(s *server) float64 {
		return perSecond(s.b, func(n int64) error {
			_, err := s.client.Do(method, target(n), nil, io.Discard, http.StatusOK)
			return err
		})
	}
}

func pushSmallImages(s *server) float64 {
	prefix := rand.Text()
	return perSecond(s.b, func(n int64) error { return s.client.Push(plainclient.NewImage(16<<10), fmt.Sprint(prefix, n)) })
}

// layers makes large blobs that all differ, with no more memory than one takes.
type layers struct {
	body []byte
	// last is the latest that each server was sent.
	last map[*server]digest.Digest
}

// mibPerSecond times transfers that run at once.
func mibPerSecond(b *testing.B, transfers []func() error) float64 {
	var group errgroup.Group
	began := time.Now()
	for _, transfer := range transfers {
		group.Go(transfer)
	}
	check(b, group.Wait())
	return float64(len(transfers)*layerMiB) / time.Since(began).Seconds()
}

func (l *layers) push(atOnce int) func(*server) float64 {
	return func(s *server) float64 {
		var transfers []func() error
		for range atOnce {
			mark := []byte(rand.Text())
			open := func() io.Reader { return io.MultiReader(bytes.NewReader(mark), bytes.NewReader(l.body[len(mark):])) }
			d, err := digest.FromReader(open())
			check(s.b, err)
			l.last[s] = d
			transfers = append(transfers, func() error { return s.client.PushBlob(d, open()) })
		}
		return mibPerSecond(s.b, transfers)
	}
}

func (l *layers) pull(atOnce int) func(*server) float64 {
	return func(s *server) float64 {
		return mibPerSecond(s.b, slices.Repeat([]func() error{func() error {
			header, err := s.client.Do(http.MethodGet, "blobs/"+l.last[s].String(), nil, io.Discard, http.StatusOK)
			if err == nil && header.Get("Content-Length") != fmt.Sprint(len(l.body)) {
				err = fmt.Errorf("the layer has %s bytes", header.Get("Content-Length"))
			}
			return err
		}}, atOnce))
	}
}

func median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

func BenchmarkAgainstDistribution(b *testing.B) {
	rig.RunBare(b, []string{"registry"}, func(b *testing.B, m *rig.Machine) {
		servers := newServers(b, m)
		var blobs []string
		for n := range tags {
			image := plainclient.NewImage(16 << 10)
			blobs = append(blobs, "blobs/"+digest.FromBytes(image.Blobs[1]).String())
			for _, s := range servers {
				check(b, s.client.Push(image, fmt.Sprint("v", n)))
			}
		}
		large := &layers{body: make([]byte, layerMiB<<20), last: map[*server]digest.Digest{}}
		_, _ = rand.Read(large.body)

		table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
		defer table.Flush()
		fmt.Fprintln(table, "\nwork\tunit\tacre\tdistribution\tfloor\tratio\ttarget\t")
		for _, w := range []work{
			{"manifest GET by tag", "/s", 2.5, false, rounds, requests(http.MethodGet, func(n int64) string { return fmt.Sprint("manifests/v", n%tags) })},
			{"blob HEAD", "/s", 2, false, rounds, requests(http.MethodHead, func(n int64) string { return blobs[n%tags] })},
			{"list 100 of 300 tags", "/s", 3, false, rounds, requests(http.MethodGet, func(int64) string { return "tags/list?n=100" })},
			{"push of a small image", "/s", 3, false, rounds, pushSmallImages},
			{"push of a 256 MiB layer", "MiB/s", 1.3, false, rounds, large.push(1)},
			{"pull of it", "MiB/s", 1, false, 3 * rounds, large.pull(1)},
			{"push of 8 such layers at once", "MiB/s", 1.3, false, 3, large.push(clients)},
			{"pull by 8 clients at once", "MiB/s", 1, false, rounds, large.pull(clients)},
			{"peak resident memory", "MiB", 1.5, true, 1, (*server).peakMemory},
			{"start on existing data", "ms", 1.5, true, 3 * rounds, func(s *server) float64 { return s.restart().Seconds() * 1000 }},
		} {
			if regexp.MustCompile(*only).MatchString(w.name) {
				fmt.Fprintln(table, w.compare(m, servers))
			}
		}
	})
}

// compare lets the servers take turns, so that a change in the machine's load falls on all alike.
func (w work) compare(m *rig.Machine, servers []*server) string {
	results := make([][]float64, len(servers))
	for range w.rounds {
		for i, s := range servers {
			m.Must("sync") // or one server's unwritten pages would slow the next
			results[i] = append(results[i], w.measure(s))
		}
	}
	acre, distribution, floor := median(results[0]), median(results[1]), median(results[2])
	ratio, bound, verdict := acre/distribution, "at least", "met"
	if w.atMost {
		bound = "at most"
	}
	if w.atMost && ratio > w.target || !w.atMost && ratio < w.target {
		verdict = "MISSED"
	}
	return fmt.Sprintf("%s\t%s\t%.0f\t%.0f\t%.0f\t%.2f\t%s %g\t%s", w.name, w.unit, acre, distribution, floor, ratio, bound, w.target, verdict)
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

func BenchmarkMemoryForAHugeLayer(b *testing.B) {
	rig.RunBare(b, []string{"registry"}, func(b *testing.B, m *rig.Machine) {
		acre := newServers(b, m)[0]
		for _, mib := range []int64{layerMiB, 5 << 10} {
			hash := sha256.New()
			_, _ = io.CopyN(hash, zeros{}, mib<<20)
			d := digest.NewDigest(digest.SHA256, hash)
			check(b, acre.client.PushBlob(d, io.LimitReader(zeros{}, mib<<20)))
			_, err := acre.client.Do(http.MethodGet, "blobs/"+d.String(), nil, io.Discard, http.StatusOK)
			check(b, err)
			b.ReportMetric(acre.peakMemory(), fmt.Sprintf("peak-MiB-after-%d-MiB", mib))
		}
		b.ReportMetric(0, "ns/op")
	})
}
