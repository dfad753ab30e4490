package seed

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/registry/images"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// load is an image whose file has been opened and checked.
type load struct {
	image
	at       place
	registry string
	file     *images.File
	// borrowed says that an earlier load opened the file.
	borrowed bool
}

type loads []load

func (l loads) close() {
	for _, load := range l {
		if !load.borrowed {
			_ = load.file.Close()
		}
	}
}

func (s *Seed) openImages(ctx context.Context) (opened loads, _ error) {
	var found mistakes
	byPath := map[string]*images.File{} // opening a file checks all of its images
	for at, r := range entries(s.top(), "registries", s.Registries) {
		for at, declared := range entries(at, "images", r.Images) {
			path := s.pathOf(declared.From)
			var err error
			file, borrowed := byPath[path]
			if borrowed {
				file, err = file.Pick(ctx, declared.Pick)
			} else if file, err = images.Open(ctx, path, declared.Pick); err == nil {
				byPath[path] = file
			}
			if errors.Is(err, images.ErrAmbiguous) {
				err = fmt.Errorf("%w: choose one with pick", err)
			}
			if err != nil {
				found.add(at.field("from"), "%v", err)
				continue
			}
			opened = append(opened, load{declared, at, r.Name, file, borrowed})
		}
	}
	return opened, found.err()
}

// storeImages runs outside the seed's transaction, which would keep every other writer waiting for the layers.
func (r *run) storeImages(ctx context.Context, loads loads) error {
	for _, load := range loads {
		registry, err := resources.Registries.Get(ctx, r.Resources, unescaped(r.registryIDs[strings.ToLower(load.registry)]))
		if err != nil {
			return err
		}
		repository, tag := load.reference()
		changed, err := load.file.Store(ctx, r.Content, content.Repo{Registry: registry, Name: repository}, tag)
		if err != nil {
			return load.at.mistake("cannot store %s, though what comes before it has been applied: %v", load.Name, err)
		}
		if changed {
			r.Changed = append(r.Changed, "image "+load.registry+"/"+load.Name)
		}
	}
	return nil
}
