package seed

import (
	"iter"

	"github.com/acre-emulator/acre/internal/base/yamltree"
)

// place is a spot in the file, for saying where a mistake is.
type place struct {
	file string
	node yamltree.Node
}

func (s *Seed) top() place { return place{s.file, s.root} }

// field returns the place of a key's value, or this place if it has no such key.
func (p place) field(key string) place {
	for name, value := range p.node.Pairs() {
		if name.Text() == key {
			return place{p.file, value}
		}
	}
	return p
}

// items yields the place of each entry of the list under key.
func (p place) items(key string) iter.Seq[place] {
	return func(yield func(place) bool) {
		if list := p.field(key); list != p {
			for item := range list.node.Items() {
				if !yield(place{p.file, item}) {
					return
				}
			}
		}
	}
}

// entries yields a list that was decoded from under key, each entry with its place.
func entries[T any](at place, key string, list []T) iter.Seq2[place, T] {
	return func(yield func(place, T) bool) {
		i := 0
		for item := range at.items(key) {
			if !yield(item, list[i]) {
				return
			}
			i++
		}
	}
}
