package snapshot

import (
	"archive/tar"
	"fmt"
	"io"
	"strings"
)

// These PAX records come with the database. Blobs need none, for the database has their digests.
const (
	// digestRecord is the digest of the database.
	digestRecord = "ACRE.digest"
	// damageRecord has a line for each blob or manifest that was damaged when the snapshot was saved.
	damageRecord = "ACRE.damage"
)

// maxDamageLines keeps the record far below what tar allows.
const maxDamageLines = 100

// next returns the next member. A sparse one is refused, for it can unpack to any size.
func next(archive *tar.Reader) (*tar.Header, error) {
	header, err := archive.Next()
	if err != nil {
		return nil, err
	}
	plain := header.Typeflag == tar.TypeReg
	for record := range header.PAXRecords {
		plain = plain && !strings.HasPrefix(record, "GNU.sparse.")
	}
	if !plain {
		return nil, fmt.Errorf("%.200q is not a plain file", header.Name)
	}
	return header, nil
}

func databaseHeader(archive *tar.Reader) (*tar.Header, error) {
	header, err := next(archive)
	if err != nil || header.Name != databaseName {
		return nil, fmt.Errorf("%w: it was not written by `acre snapshot save`", ErrInvalid)
	}
	return header, nil
}

// Damage reads the start of a snapshot, and returns a sentence about each thing that was damaged when it was saved.
func Damage(r io.Reader) ([]string, error) {
	header, err := databaseHeader(tar.NewReader(r))
	if err != nil || header.PAXRecords[damageRecord] == "" {
		return nil, err
	}
	return strings.Split(header.PAXRecords[damageRecord], "\n"), nil
}

func joinDamage(lines []string) string {
	if more := len(lines) - maxDamageLines; more > 0 {
		lines = append(lines[:maxDamageLines:maxDamageLines], fmt.Sprintf("%d more are damaged", more))
	}
	return strings.Join(lines, "\n")
}
