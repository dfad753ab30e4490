package relay

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/distribution/reference"
	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/client/docker/engine"
	"github.com/acre-emulator/acre/internal/client/docker/transfer"
)

// The classic store learns an image's NAME@DIGEST only from a pull or push of its own.
// The handlers here make up for that from the ledger, which stays empty on the containerd store.

// pinned returns the id of the image that a name with a digest stands for, if the engine still has it.
func (s *Relay) pinned(r *http.Request, name string) (transfer.Pin, bool) {
	image, _ := reference.ParseNormalizedNamed(name)
	digested, ok := image.(reference.Digested)
	if !ok {
		return transfer.Pin{}, false
	}
	pin := transfer.Pin{Name: image.Name() + "@" + digested.Digest().String()}
	if pin.Image, ok = s.carrier.Ledger.Pins().Image(pin.Name); !ok {
		return transfer.Pin{}, false
	}
	_, err := s.engine.Inspect(r.Context(), pin.Image.String())
	return pin, err == nil
}

// byID changes the name in a request's path to its image's id, if the ledger has it.
func (s *Relay) byID(r *http.Request, name string) {
	if pin, ok := s.pinned(r, name); ok {
		r.URL.Path, r.URL.RawPath = strings.Replace(r.URL.Path, name, pin.Image.String(), 1), ""
	}
}

func (s *Relay) useImage(w http.ResponseWriter, r *http.Request, name string) error {
	s.byID(r, name)
	return s.pass(w, r)
}

func (s *Relay) saveImages(w http.ResponseWriter, r *http.Request, _ string) error {
	query := r.URL.Query()
	for i, name := range query["names"] {
		if pin, ok := s.pinned(r, name); ok {
			query["names"][i] = pin.Image.String()
			r.URL.RawQuery = query.Encode()
		}
	}
	return s.pass(w, r)
}

func (s *Relay) createContainer(w http.ResponseWriter, r *http.Request, _ string) error {
	container, err := peek[object](r)
	if err != nil {
		return err
	}
	var name string
	_ = json.Unmarshal(container["Image"], &name) // for the engine to refuse
	if pin, ok := s.pinned(r, name); ok {
		container.set("Image", pin.Image)
		text, err := json.Marshal(container)
		if err != nil {
			return err
		}
		setBody(r, text)
	}
	return s.pass(w, r)
}

func (s *Relay) inspectImage(w http.ResponseWriter, r *http.Request, name string) error {
	pins := s.carrier.Ledger.Pins()
	if len(pins) == 0 {
		return s.pass(w, r)
	}
	s.byID(r, name)
	return passAndChange(s, w, r, func(image *object) error { addDigests(*image, pins); return nil })
}

func (s *Relay) listImages(w http.ResponseWriter, r *http.Request, _ string) error {
	pins := s.carrier.Ledger.Pins()
	if len(pins) == 0 {
		return s.pass(w, r)
	}
	return passAndChange(s, w, r, func(images *[]object) error {
		for _, image := range *images {
			addDigests(image, pins)
		}
		return nil
	})
}

func addDigests(image object, pins transfer.Pins) {
	var id digest.Digest
	var own []string
	_, _ = json.Unmarshal(image["Id"], &id), json.Unmarshal(image["RepoDigests"], &own) // either may be null
	names := pins.Names(id)
	if len(names) == 0 {
		return
	}
	// podman makes up a digest for a loaded image, which the registry does not know.
	own = slices.DeleteFunc(own, func(name string) bool {
		repository, _, _ := strings.Cut(name, "@")
		return repository == "<none>" || slices.ContainsFunc(names, func(pin string) bool { return strings.HasPrefix(pin, repository+"@") })
	})
	image.set("RepoDigests", append(own, names...))
}

// removal is one line of the answer to `docker rmi`.
type removal struct {
	Untagged string        `json:",omitempty"`
	Deleted  digest.Digest `json:",omitempty"`
}

func (s *Relay) removeImage(w http.ResponseWriter, r *http.Request, name string) error {
	pins := s.carrier.Ledger.Pins()
	if len(pins) == 0 {
		return s.pass(w, r)
	}
	if pin, ok := s.pinned(r, name); ok {
		image, err := s.engine.Inspect(r.Context(), pin.Image.String())
		if err != nil {
			return err
		}
		if len(image.RepoTags)+len(pins.Names(pin.Image)) > 1 { // the image lives on under its other names
			if err := s.carrier.Ledger.Forget(func(other transfer.Pin) bool { return other == pin }); err != nil {
				return err
			}
			return writeJSON(w, http.StatusOK, []removal{{Untagged: pin.Name}})
		}
		s.byID(r, name)
	}
	before, _ := s.engine.Inspect(r.Context(), name) // if it is not there, the engine will say so
	return passAndChange(s, w, r, func(removed *[]removal) error {
		after, _ := s.engine.Inspect(r.Context(), before.ID.String())
		return s.carrier.Ledger.Forget(func(pin transfer.Pin) bool {
			// A repository's digests go with its last tag.
			lostLastTag := pin.Image == before.ID && hasTagIn(before, pin) && !hasTagIn(after, pin)
			return lostLastTag || slices.Contains(*removed, removal{Deleted: pin.Image})
		})
	})
}

func hasTagIn(image engine.Image, pin transfer.Pin) bool {
	repository, _, _ := strings.Cut(pin.Name, "@")
	return slices.ContainsFunc(image.RepoTags, func(tag string) bool { return strings.HasPrefix(tag, repository+":") })
}
