// Package bench_test measures acre beside distribution and a server that does the least it can. `make bench` runs it.
package bench_test

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"text/tabwriter"
	"time"

	"github.com/opencontainers/go-digest"
	"golang.org/x/sync/errgroup"

	"github.com/acre-emulator/acre/test/internal/plainclient"
	"github.com/acre-emulator/acre/test/internal/rig"
)

var (
	only      = flag.String("rows", "", "measure only the rows that match this `regexp`")
	roundTime = flag.Duration("round", 200*time.Millisecond, "how long a server's turn at repeated requests lasts")
	profiles  = flag.String("profiles", "", "instead of comparing, write CPU and heap profiles of acre for each row to this `folder`")
)

// The servers, in the order of [newServers].
const (
	ours = iota
	distribution
	floor
)

// row is one row of the table.
type row struct {
	name, unit string
	rounds     int
	measure    measure
	target     target
	acreAlone  bool
}

// target is the ratio to another server that acre must reach or, with under, stay below. The zero value is none.
type target struct {
	ratio float64
	of    int
	under bool
}

func rows(blobs []string) []row {
	getManifest := requests(http.MethodGet, func(n int64) string { return fmt.Sprint("manifests/v", n%tags) })
	headBlob := requests(http.MethodHead, func(n int64) string { return blobs[n%tags] })
	listTags := requests(http.MethodGet, func(int64) string { return "tags/list?n=100" })
	peakMemory := func(s *server) (float64, float64) { return s.peakMemory(), 0 }
	sharedOnce := func(s *server) (float64, float64) { return s.peakMemorySharedOnce(), 0 }
	program := func(s *server) (float64, float64) { return s.mebibytes("RssFile"), 0 }
	restart := func(s *server) (float64, float64) { return s.restart().Seconds() * 1000, 0 }
	large := new(layers)
	return []row{
		{"manifest GET by tag", "/s", 31, getManifest, target{0.9, floor, false}, false},
		{"blob HEAD", "/s", 31, headBlob, target{0.9, floor, false}, false},
		{"page of 100 tags", "/s", 31, listTags, target{0.7, floor, false}, false},
		{"manifest GET beside 40 pushes/s", "/s", 31, besidePushes(getManifest), target{0.8, floor, false}, false},
		{"page of tags beside 40 pushes/s", "/s", 11, besidePushes(listTags), target{}, false},
		{"push of a small image", "/s", 31, repeated(clients, pushSmallImage), target{6, distribution, false}, false},
		{"first pull by a new client", "ms", 11, inMilliseconds(repeated(1, firstPull)), target{}, false},
		{"push of a 256 MiB layer", "MiB/s", 7, large.push(1), target{0.9, floor, false}, false},
		{"pull of a 256 MiB layer", "MiB/s", 15, large.pull(1), target{0.9, floor, false}, false},
		{"push of 8 such layers at once", "MiB/s", 1, large.push(clients), target{}, false},
		{"pull by 8 clients at once", "MiB/s", 3, large.pull(clients), target{}, false},
		{"peak resident memory", "MiB", 1, peakMemory, target{1, distribution, true}, false},
		{"that memory, with shared pages once", "MiB", 1, sharedOnce, target{}, false},
		{"memory that is the program, summed", "MiB", 1, program, target{}, false},
		{"registry tokens", "/s", 11, repeated(clients, getToken), target{}, true},
		{"ARM writes", "/s", 11, repeated(clients, updateRegistry), target{}, true},
		{"start on existing data", "ms", 15, restart, target{}, false},
	}
}

func BenchmarkAgainstDistribution(b *testing.B) {
	wanted, err := regexp.Compile(*only)
	check(b, err)
	rig.RunBare(b, []string{"registry"}, func(b *testing.B, m *rig.Machine) {
		servers := newServers(b, m)
		var blobs []string
		var pushes errgroup.Group
		pushes.SetLimit(clients)
		for n := range tags {
			image := plainclient.NewImage(smallLayer)
			blobs = append(blobs, "blobs/"+digest.FromBytes(image.Blobs[1]).String())
			for _, s := range servers {
				pushes.Go(func() error { return s.client.Push(image, fmt.Sprint("v", n)) })
			}
		}
		check(b, pushes.Wait())

		table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
		defer table.Flush()
		fmt.Fprintln(table, "\nwork\tunit\tacre (CPU µs each)\tdistribution\tfloor\tto distribution (quartiles)\tto floor\ttarget")
		for _, r := range rows(blobs) {
			switch {
			case !wanted.MatchString(r.name):
			case *profiles != "":
				r.profile(servers[ours])
			case r.acreAlone:
				fmt.Fprintln(table, r.compare(m, servers[:1]))
			default:
				fmt.Fprintln(table, r.compare(m, servers))
			}
		}
	})
}

// series is one server's rounds of a row.
type series struct {
	figures []float64
	units   float64
	cpu     time.Duration
}

func (s series) String() string {
	switch {
	case s.figures == nil:
		return "-"
	case s.units == 0:
		return fmt.Sprintf("%.1f", median(s.figures))
	}
	return fmt.Sprintf("%.1f (%.1f)", median(s.figures), float64(s.cpu.Microseconds())/s.units)
}

// compare lets the servers take turns, and takes its ratios within each round, so that a change in the machine's load falls on all alike.
func (r row) compare(m *rig.Machine, servers []*server) string {
	var results [floor + 1]series
	for round := range r.rounds {
		for turn := range servers {
			i := (round + turn) % len(servers)
			m.Must("sync") // or one server's unwritten pages would slow the next
			before := servers[i].cpuTime()
			figure, units := r.measure(servers[i])
			results[i] = series{append(results[i].figures, figure), results[i].units + units, results[i].cpu + servers[i].cpuTime() - before}
		}
	}
	cells, verdict := []string{r.name, r.unit, results[ours].String(), results[distribution].String(), results[floor].String()}, ""
	for _, other := range []int{distribution, floor} {
		var ratios []float64
		for round, figure := range results[other].figures {
			ratios = append(ratios, results[ours].figures[round]/figure)
		}
		if ratios == nil {
			cells = append(cells, "-")
			continue
		}
		slices.Sort(ratios)
		cells = append(cells, fmt.Sprintf("%.2f (%.2f-%.2f)", median(ratios), ratios[len(ratios)/4], ratios[len(ratios)*3/4]))
		if r.target.of == other {
			verdict = r.target.judge(median(ratios))
		}
	}
	return strings.Join(append(cells, verdict), "\t")
}

func (t target) judge(ratio float64) string {
	bound, verdict := "at least", "met"
	if t.under {
		bound = "under"
	}
	if t.under != (ratio < t.ratio) {
		verdict = "MISSED"
	}
	return fmt.Sprintf("%s %g of %s: %s", bound, t.ratio, map[int]string{distribution: "distribution", floor: "the floor"}[t.of], verdict)
}

// profile repeats the row's work for as long as acre takes a profile of each plane.
func (r row) profile(s *server) {
	const seconds = 5
	var fetches errgroup.Group
	fetch := func(plane, kind string) error {
		response, err := s.instance.HTTP.Get(fmt.Sprintf("%s/acre/v1/profile?plane=%s&kind=%s&seconds=%d", s.instance.ControlURL, plane, kind, seconds))
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if response.StatusCode != http.StatusOK {
			return fmt.Errorf("the profile was refused with %s", response.Status)
		}
		name := regexp.MustCompile(`\W+`).ReplaceAllString(r.name, "-") + "." + plane + "." + kind
		profile, err := io.ReadAll(response.Body)
		return errors.Join(err, os.WriteFile(filepath.Join(*profiles, name), profile, 0o644))
	}
	for _, plane := range []string{"control", "data"} {
		fetches.Go(func() error { return errors.Join(fetch(plane, "cpu"), fetch(plane, "heap")) })
	}
	for began := time.Now(); time.Since(began) < seconds*time.Second; {
		r.measure(s)
	}
	check(s.b, fetches.Wait())
}

func median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}
