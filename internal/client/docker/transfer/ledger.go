package transfer

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"

	"github.com/gofrs/flock"
	"github.com/opencontainers/go-digest"
	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/acre-emulator/acre/internal/base/atomicfile"
)

// ledgerCapacity is how many names, and how many layers, are remembered. The oldest go first.
const ledgerCapacity = 2000

// Ledger remembers what the classic image store would have, had the engine done the pull or push itself:
// which NAME@DIGEST stands for which image, and as which blob a registry has a layer. It is one file, shared between runs.
type Ledger struct{ path string }

// NewLedger returns the ledger that is kept in a folder.
func NewLedger(dir string) *Ledger {
	return &Ledger{filepath.Join(dir, "docker-images.json")}
}

type records struct {
	Pins   Pins
	Layers []storedLayer
}

// Pins are names with a digest, each with the image that it stands for.
type Pins []Pin

// Pin is NAME@DIGEST, and the id of its image.
type Pin struct {
	Name  string
	Image digest.Digest
}

// Image returns the id that a name stands for.
func (p Pins) Image(name string) (digest.Digest, bool) {
	if i := slices.IndexFunc(p, func(pin Pin) bool { return pin.Name == name }); i >= 0 {
		return p[i].Image, true
	}
	return "", false
}

// Names returns the names that stand for an image.
func (p Pins) Names(image digest.Digest) []string {
	var names []string
	for _, pin := range p {
		if pin.Image == image {
			names = append(names, pin.Name)
		}
	}
	return names
}

type storedLayer struct {
	// DiffID is the digest of the layer as the engine has it, uncompressed.
	DiffID           digest.Digest
	Host, Repository string
	Blob             oci.Descriptor
}

// Pins returns all that are remembered.
func (l *Ledger) Pins() Pins { return l.read().Pins }

// Forget drops the pins that match.
func (l *Ledger) Forget(matches func(Pin) bool) error {
	return l.change(func(r *records) { r.Pins = slices.DeleteFunc(r.Pins, matches) })
}

func (l *Ledger) remember(pin Pin, layers []storedLayer) error {
	return l.change(func(r *records) {
		r.Pins = append(slices.DeleteFunc(r.Pins, func(old Pin) bool { return old.Name == pin.Name }), pin)
		for _, layer := range layers {
			r.Layers = append(slices.DeleteFunc(r.Layers, func(old storedLayer) bool {
				return old.DiffID == layer.DiffID && old.Host == layer.Host && old.Repository == layer.Repository
			}), layer)
		}
		r.Pins, r.Layers = r.Pins[max(0, len(r.Pins)-ledgerCapacity):], r.Layers[max(0, len(r.Layers)-ledgerCapacity):]
	})
}

// read takes a missing or damaged file for an empty one: the next pull or push fills it again.
func (l *Ledger) read() records {
	var r records
	if text, err := os.ReadFile(l.path); err != nil || json.Unmarshal(text, &r) != nil {
		return records{}
	}
	return r
}

func (l *Ledger) change(edit func(*records)) error {
	lock := flock.New(l.path + ".lock")
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	r := l.read()
	edit(&r)
	text, err := json.Marshal(r)
	if err != nil {
		return err
	}
	return atomicfile.Write(l.path, text, 0o600)
}
