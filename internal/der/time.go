package der

import "time"

// Time reads a UTCTime or GeneralizedTime in the form that RFC 5280, section
// 4.1.2.5, requires: whole seconds, in UTC. It refuses a leap second.
func (r *Reader) Time() time.Time {
	tag, text := r.Any()
	digits := 12
	if tag == GeneralizedTime {
		digits = 14
	}
	if tag != UTCTime && tag != GeneralizedTime || len(text) != digits+1 || text[digits] != 'Z' {
		r.Fail()
		return time.Time{}
	}
	next := func() int {
		tens, ones := text[0]-'0', text[1]-'0'
		r.Require(tens < 10 && ones < 10)
		text = text[2:]
		return int(tens)*10 + int(ones)
	}
	year := next()
	switch {
	case tag == GeneralizedTime:
		year = year*100 + next()
	case year < 50:
		year += 2000
	default:
		year += 1900
	}
	month, day, hour, minute, second := time.Month(next()), next(), next(), next(), next()
	t := time.Date(year, month, day, hour, minute, second, 0, time.UTC)
	_, gotMonth, gotDay := t.Date()
	r.Require(gotMonth == month && gotDay == day && hour < 24 && minute < 60 && second < 60)
	return t
}

// TimeTag returns the type that RFC 5280 prescribes for t, from 1950 on.
func TimeTag(t time.Time) Tag {
	if t.Year() < 2050 {
		return UTCTime
	}
	return GeneralizedTime
}

// Time writes a POSIX time of the years 1970 to 9999.
func (w *Writer) Time(seconds int64) {
	if w.Discard {
		return
	}
	t := time.Unix(seconds, 0).UTC()
	year, month, day := t.Date()
	hour, minute, second := t.Clock()
	text := make([]byte, 0, len("99991231235959Z"))
	for _, n := range [...]int{year / 100, year % 100, int(month), day, hour, minute, second} {
		text = append(text, '0'+byte(n/10), '0'+byte(n%10))
	}
	tag := TimeTag(t)
	if tag == UTCTime {
		text = text[2:]
	}
	w.element(tag, append(text, 'Z'))
}
