package reftable

import (
	"bytes"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"io"
	"slices"
)

const (
	headerSizeV1    = 24
	headerSizeV2    = 28 // adds the hash function's ID
	footerExtraSize = 44 // the footer repeats the header, then has five offsets and a CRC-32
	blockHeaderSize = 4
	refBlockType    = 'r'
)

// The value types of a ref record.
const (
	valueDeletion = iota
	valueObjectID
	valuePeeledObjectID
	valueSymbolicRef
)

// A table is one reftable file. Its ref blocks come first, with records sorted by name.
type table struct {
	file         *io.SectionReader
	headerSize   int64
	footerOffset int64
	blockSize    int64 // 0 if blocks are not padded
	idSize       uint64
}

// parseTable validates the header and footer of file.
func parseTable(file *io.SectionReader) (*table, error) {
	header := make([]byte, headerSizeV2)
	if _, err := file.ReadAt(header, 0); err != nil {
		return nil, ErrCorrupt
	}
	t := &table{file: file, headerSize: headerSizeV2, blockSize: decodeUint24(header[5:]), idSize: sha1.Size}
	switch magic, hashID := string(header[:5]), string(header[headerSizeV1:]); {
	case magic == "REFT\x01":
		t.headerSize = headerSizeV1
	case magic == "REFT\x02" && hashID == "s256":
		t.idSize = sha256.Size
	case magic != "REFT\x02" || hashID != "sha1":
		return nil, ErrCorrupt
	}
	footer := make([]byte, t.headerSize+footerExtraSize)
	t.footerOffset = file.Size() - int64(len(footer))
	if _, err := file.ReadAt(footer, t.footerOffset); err != nil || t.footerOffset < t.headerSize {
		return nil, ErrCorrupt
	}
	checksumOffset := len(footer) - crc32.Size
	if !bytes.HasPrefix(footer, header[:t.headerSize]) || crc32.ChecksumIEEE(footer[:checksumOffset]) != binary.BigEndian.Uint32(footer[checksumOffset:]) {
		return nil, ErrCorrupt
	}
	return t, nil
}

func decodeUint24(b []byte) int64 { return int64(b[0])<<16 | int64(b[1])<<8 | int64(b[2]) }

// findRef scans the ref blocks for name. For a deletion record, found is true and value is "".
func (t *table) findRef(name string) (value string, found bool, err error) {
	var block []byte
	// The first block starts at offset 0 and includes the file header.
	for offset, headerOffset := int64(0), t.headerSize; offset+headerOffset < t.footerOffset; headerOffset = 0 {
		var header [blockHeaderSize]byte
		if _, err := t.file.ReadAt(header[:], offset+headerOffset); err != nil {
			return "", false, err
		}
		if header[0] != refBlockType {
			if !slices.Contains([]byte("iog"), header[0]) { // index, object and log blocks
				return "", false, ErrCorrupt
			}
			break
		}
		size, recordsStart := decodeUint24(header[1:]), headerOffset+blockHeaderSize
		if size < recordsStart+2 || offset+size > t.footerOffset {
			return "", false, ErrCorrupt
		}
		// The extra byte is NUL if the block is padded.
		block = slices.Grow(block[:0], int(size)+1)[:size+1]
		if _, err := t.file.ReadAt(block, offset); err != nil {
			return "", false, err
		}
		restartCount := int64(binary.BigEndian.Uint16(block[size-2:]))
		recordsEnd := size - 2 - 3*restartCount
		if recordsEnd < recordsStart {
			return "", false, ErrCorrupt
		}
		value, order, err := t.scanRecords(block[recordsStart:recordsEnd], []byte(name))
		if err != nil || order >= 0 {
			return value, err == nil && order == 0, err
		}
		if block[size] == 0 {
			size = max(size, t.blockSize)
		}
		offset += size
	}
	return "", false, nil
}

// scanRecords stops at the first record whose name is not less than name. order is the result of
// comparing that record's name with name, or -1 if there is no such record.
func (t *table) scanRecords(records, name []byte) (value string, order int, err error) {
	d := decoder{remaining: records}
	var recordName []byte
	for len(d.remaining) > 0 {
		prefixLength, suffixAndType := d.readVarint(), d.readVarint()
		if prefixLength > uint64(len(recordName)) {
			return "", 0, ErrCorrupt
		}
		recordName = append(recordName[:prefixLength], d.readBytes(suffixAndType>>3)...)
		d.readVarint() // the update index
		var objectID, target []byte
		switch suffixAndType & 7 {
		case valueDeletion:
		case valueObjectID:
			objectID = d.readBytes(t.idSize)
		case valuePeeledObjectID:
			objectID = d.readBytes(t.idSize)
			d.readBytes(t.idSize)
		case valueSymbolicRef:
			target = d.readBytes(d.readVarint())
		default:
			return "", 0, ErrCorrupt
		}
		switch order := bytes.Compare(recordName, name); {
		case d.isTruncated:
			return "", 0, ErrCorrupt
		case order > 0:
			return "", order, nil
		case order == 0 && target != nil:
			return "ref: " + string(target), 0, nil
		case order == 0:
			return hex.EncodeToString(objectID), 0, nil
		}
	}
	return "", -1, nil
}

// A decoder consumes the fields of records. A read past the end sets isTruncated.
type decoder struct {
	remaining   []byte
	isTruncated bool
}

func (d *decoder) readBytes(count uint64) (field []byte) {
	if count > uint64(len(d.remaining)) {
		d.isTruncated = true
		return nil
	}
	field, d.remaining = d.remaining[:count], d.remaining[count:]
	return field
}

// readVarint decodes git's offset encoding, which adds 1 at each continuation byte.
func (d *decoder) readVarint() (value uint64) {
	for b := d.readBytes(1); b != nil; b = d.readBytes(1) {
		value |= uint64(b[0] & 0x7F)
		if b[0] < 0x80 {
			break
		}
		value = (value + 1) << 7
	}
	return value
}
