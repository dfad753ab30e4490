package seed

import (
	"github.com/acre-emulator/acre/internal/base/yamltree"
)

const (
	// MaxBytes is the size of the largest seed.
	MaxBytes = 4 << 20
	// maxEntries bounds how long other writers wait for a seed, and maxImages how many files it has open.
	maxEntries = 20_000
	maxImages  = 1000
	// maxDeployments is lower, since each may make hundreds of resources.
	maxDeployments = 20
)

// yamlLimits leave room for any entry, however tersely it is written.
var yamlLimits = yamltree.Limits{Subject: "a seed", MaxBytes: MaxBytes, FreeValues: 4096, BytesPerValue: 3, RepeatedValues: 100_000}

func (p place) count(keys ...string) (total int) {
	for _, key := range keys {
		for range p.items(key) {
			total++
		}
	}
	return total
}

func checkCounts(top place) error {
	entries, images := top.count("principals", "groups", "registries", "roleAssignments"), 0
	for registry := range top.items("registries") {
		entries, images = entries+registry.count("tokens", "webhooks", "cacheRules", "tasks"), images+registry.count("images")
	}
	switch {
	case entries > maxEntries:
		return top.mistake("a seed may have at most %d principals, groups, registries, tokens and role assignments in all, with webhooks, cache rules and tasks: split it into several", maxEntries)
	case top.count("deployments") > maxDeployments:
		return top.mistake("a seed may have at most %d deployments: split it into several", maxDeployments)
	case images > maxImages:
		return top.mistake("a seed may have at most %d images: split it into several", maxImages)
	}
	return nil
}
