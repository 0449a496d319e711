# Writes the MIME structure of a message into folder names, so that two engines' MIME parsers can be compared.
require ["fileinto", "variables", "mime", "foreverypart"];

foreverypart {
  if header :mime :contenttype :matches "Content-Type" "?*/??*" {
    fileinto "type ${1}${2} ${3}${4}${5}";
    set "types" "${types} ${1}${3}${4}";
  } else {
    set "types" "${types} none";
  }
  if header :mime :param "charset" :matches "Content-Type" "?*" { fileinto "charset ${0}"; }
  if header :mime :param ["filename", "name"] :matches ["Content-Disposition", "Content-Type"] "*.*" {
    fileinto "file ${1} ${2}";
  }
  if header :mime :type :matches "Content-Disposition" "?*" { fileinto "disposition ${0}"; }
  foreverypart {
    if header :mime :subtype :matches "Content-Type" "?*" { fileinto "inner ${0}"; break; }
  }
}
fileinto "types${types}";
if header :mime :anychild :type "Content-Type" "image" { fileinto "image"; }
if exists :mime :anychild "Content-ID" { fileinto "content-id"; }
